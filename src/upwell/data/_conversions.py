"""From AER's layouts to those of the data folder. The results are checked against their checksums."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

_CO2_HIGHEST = 3500.0  # cm⁻¹; the rest of the table is beyond every channel
_CO2_FACTORS_FROM, _CO2_EXPONENTS_FROM = 2000.0, 2386.0
_HPA_PER_TORR = 1013.25 / 760


def _statements(fortran: str) -> dict[str, np.ndarray]:
    """The numbers of each DATA statement, by the first name that it sets."""
    text = re.sub(r"!.*|&", "", fortran.lower())
    found = re.findall(r"^\s*data\s+\(?(\w+)[^/]*/([^/]*)/", text, flags=re.MULTILINE)
    return {name: np.array(values.replace(",", " ").split(), float) for name, values in found}


def _unit(sources: Sequence[bytes], kind: str, name: str) -> str:
    """One subroutine or block of `contnm.f90`."""
    text = sources[0].decode("latin-1").lower()
    return text[text.index(f"\n{kind} {name}") : text.index(f"\nend {kind} {name}")]


def _joined(statements: dict[str, np.ndarray], prefix: str) -> np.ndarray:
    """An array that is set in pieces, such as f0001, f0051 and so on."""
    return np.concatenate([values for name, values in statements.items() if re.fullmatch(rf"{prefix}\d+", name)])


def _wavenumbers(first: float, _last: float, step: float, count: float) -> np.ndarray:
    return first + step * np.arange(count)


def _csv(header: str, columns: Iterable[np.ndarray]) -> bytes:
    rows = (",".join(f"{value:.10g}" for value in row) for row in zip(*columns, strict=True))
    return "".join(f"{line}\n" for line in (header, *rows)).encode()


def co2_continuum(sources: Sequence[bytes]) -> bytes:
    """`mt_ckd_co2.csv`, from LBLRTM's `contnm.f90`."""
    block = _statements(_unit(sources, "block data", "bfco2"))
    wavenumber = _wavenumbers(*block["v1"])
    factor, exponent = np.ones_like(wavenumber), np.zeros_like(wavenumber)
    for column, start, values in (
        (factor, _CO2_FACTORS_FROM, _statements(_unit(sources, "subroutine", "contnm"))["xfacco2"]),
        (exponent, _CO2_EXPONENTS_FROM, _statements(_unit(sources, "subroutine", "frnco2"))["tdep_bandhead"]),
    ):
        first = np.searchsorted(wavenumber, start)
        column[first : first + len(values)] = values
    table = np.array([wavenumber, _joined(block, "f"), factor, exponent])
    return _csv("wavenumber,c,xfac,t_exponent", table[:, (wavenumber >= 0) & (wavenumber <= _CO2_HIGHEST)])


def n2_continuum(sources: Sequence[bytes]) -> bytes:
    """`mt_ckd_n2.csv`, from LBLRTM's `contnm.f90`."""
    block = _statements(_unit(sources, "block data", "bn2f"))
    columns = [_wavenumbers(*block["v1n2f"]), block["xn2_272"], block["xn2_228"], block["a_h2o"]]
    return _csv("wavenumber,k272,k228,a_h2o", columns)


def o2_continuum(sources: Sequence[bytes]) -> bytes:
    """`mt_ckd_o2.csv`, from LBLRTM's `contnm.f90`."""
    block = _statements(_unit(sources, "block data", "bo2f"))
    return _csv("wavenumber,k296,e_kelvin", [_wavenumbers(*block["v1s"]), _joined(block, "o"), _joined(block, "ot")])


def _spectrum(source: bytes, name: str, resolution: str, in_hpa: bool, within: tuple[float, float]) -> str:
    header, _, body = source.decode("latin-1").partition("\n")
    low, high, count, temperature, pressure = (float(header[at : at + 10]) for at in range(10, 60, 10))
    wavenumber, values = np.linspace(low, high, int(count)), np.array(re.findall(r"-?\d\.\d+E[+-]\d+", body), float)
    kept = (wavenumber.round(4) >= within[0]) & (wavenumber.round(4) <= within[1])
    wavenumber, values = wavenumber[kept], values[: len(kept)][kept]
    torr = pressure / _HPA_PER_TORR if in_hpa else pressure
    lines = [
        f"{header[:10].strip():>20}{wavenumber[0]:10.4f}{wavenumber[-1]:10.4f}{len(values):7d}{temperature:7.2f}"
        f"{torr:6.1f}{values.max():10.3E}{resolution:>5}{name:>15}{0:10d}"
    ]
    lines += ["".join(f"{value:10.3E}" for value in values[at : at + 10]) for at in range(0, len(values), 10)]
    return "".join(f"{line}\n" for line in lines)


def cross_sections(
    sources: Sequence[bytes],
    *,
    name: str,
    resolution: str = "",
    in_hpa: bool = False,
    within: tuple[float, float] = (550.0, 3500.0),
) -> bytes:
    """One `.xsc` file in HITRAN's layout, from AER's files of one spectrum each.

    `name` and `resolution` go in each header. `in_hpa` says that AER gives the pressure in hPa, not Torr.
    """
    return "".join(_spectrum(source, name, resolution, in_hpa, within) for source in sources).encode()
