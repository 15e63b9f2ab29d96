"""AERONET version 3 direct-sun files: all points, daily averages and web-service downloads, of any level."""

import io
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from upwell._files import StrPath, input_files
from upwell.errors import InputError
from upwell.io.core.common import warn
from upwell.io.core.sources import Source, open_sources
from upwell.schema.attributes import header as file_header

_AOD = re.compile(r"AOD_(\d+)nm")
_ANGSTROM = re.compile(r"(\d+-\d+)_Angstrom_Exponent")
_DATE, _TIME = "Date(dd:mm:yyyy)", "Time(hh:mm:ss)"
_HEADER = re.compile(r"^.*Date_?\(dd:mm:yyyy\).*$", re.MULTILINE | re.IGNORECASE)
_SITE = ("AERONET_Site_Name", "AERONET_Site")
_NUMBERS = {
    "Site_Latitude(Degrees)": ("latitude", "degrees_north", "latitude of the site"),
    "Site_Longitude(Degrees)": ("longitude", "degrees_east", "longitude of the site"),
    "Site_Elevation(m)": ("elevation", "m", "height of the site above sea level"),
    "Precipitable_Water(cm)": ("precipitable_water", "mm", "precipitable water"),
    "Solar_Zenith_Angle(Degrees)": ("solar_zenith_angle", "degree", "solar zenith angle"),
    "Optical_Air_Mass": ("air_mass", "1", "relative optical air mass"),
    "Ozone(Dobson)": ("total_ozone", "DU", "ozone column that the retrieval assumed"),
}


def matches(source: Source) -> bool:
    """Whether this is an AERONET file of aerosol optical depth, and not one of its other products."""
    header = _HEADER.search(source.head_text)
    return header is not None and re.search(r'AOD_\d+nm"? *([,;\t]|$)', header[0], re.IGNORECASE) is not None


def is_daily(source: Source) -> bool:
    return "daily averages" in source.head_text.lower()


def read_aeronet(paths: StrPath | Iterable[StrPath], *, encoding: str | None = None) -> xr.Dataset:
    """Read AERONET version 3 files of aerosol optical depth.

    Parameters
    ----------
    paths : path or paths
        Files, folders or patterns; plain or packed. Of a download's zip file, the other products are passed over.
    encoding : str, optional
        Of text that is neither Unicode nor Windows-1252.

    Returns
    -------
    xarray.Dataset
        Along `measurement`, in the files' order: `station`, `time` (UTC), `latitude`, `longitude`, `elevation` (m),
        `aod` over `wavelength` (nominal, nm), `angstrom_exponent` (440 to 870 nm), the other ranges' as
        `angstrom_exponent_440_675` and so on, `precipitable_water` (**mm**), `solar_zenith_angle`, `air_mass` and
        `total_ozone` (DU). The attribute `averaging` tells all points from daily averages.
    """
    frames, averaging, contacts = [], set(), set()
    for path in input_files(paths):
        sources = [source for source in open_sources(path, encoding=encoding) if matches(source)]
        if not sources:
            raise InputError(f"is not an AERONET version 3 AOD file: no header has {_DATE} and AOD_500nm", path)
        for source in sources:
            text = source.text()
            frames.append(_frame(source, text))
            averaging.add("daily averages" if is_daily(source) else "all points")
            contacts.update(re.findall(r"PI=([^;\n]+)", text[: len(source.head)]))
    attrs = {"averaging": ", ".join(sorted(averaging)), "principal_investigators": ", ".join(sorted(contacts))}
    return _dataset(pd.concat(frames, ignore_index=True)).assign_attrs(attrs)


def _rows(source: Source, text: str) -> tuple[list[str], list[str], list[int], str]:
    """The headings, the data lines, their line numbers and the separator."""
    found = _HEADER.search(text)
    if found is None:
        raise source.error(f"has no header with {_DATE}")
    header, start = found[0], text.count("\n", 0, found.start()) + 1
    separator = max(",;\t", key=header.count)
    lines, numbers, width, in_title = [], [], header.rstrip(separator + " ").count(separator), False
    body = text[found.end() :].split("\n")
    for number, line in enumerate(body, start):
        line = line.removesuffix("<br>")
        if line.lstrip('\ufeff"').startswith("AERONET Version") or _HEADER.match(line[:80]):  # files joined end to end
            in_title = not _HEADER.match(line[:80])
            if not in_title and line != header.removesuffix("<br>"):
                raise source.error("a second header has other columns: give the files one by one", number)
        elif in_title or not line.strip(separator + " ") or line.startswith("</"):
            continue
        elif line.count(separator) == width or line.rstrip(separator + " ").count(separator) == width:
            lines.append(line)
            numbers.append(number)
        elif number == start + len(body) - 1 and line.count(separator) < width:
            warn(source, "the last line is cut, and is left out", number)
        else:
            raise source.error(f"the row has {line.count(separator) + 1} cells and the header {width + 1}", number)
    return list(map(_heading, header.removesuffix("<br>").split(separator))), lines, numbers, separator


def _heading(cell: str) -> str:
    """As AERONET spells it, whatever the letter case."""
    name = cell.strip(' "').replace("_(", "(").lower()
    known = {each.lower(): each for each in (_DATE, _TIME, *_SITE, *_NUMBERS)}
    return known.get(name, name.replace("aod_", "AOD_").replace("_angstrom_exponent", "_Angstrom_Exponent"))


def _frame(source: Source, text: str) -> pd.DataFrame:
    headings, lines, numbers, separator = _rows(source, text)
    for needed in (_TIME, "Site_Latitude(Degrees)", "Site_Longitude(Degrees)"):
        if needed not in headings:
            raise source.error(f"has no column {needed}: only version 3 files are read")
    if not lines:
        raise source.error("has a header but no measurements")
    numeric = [name for name in headings if name in _NUMBERS or _AOD.fullmatch(name) or _ANGSTROM.fullmatch(name)]
    texts = [_DATE, _TIME, *[name for name in _SITE if name in headings][:1]]
    places = {headings.index(name): name for name in texts + numeric}
    try:
        cells = pd.read_csv(
            io.StringIO("\n".join(lines)),
            sep=separator,
            header=None,
            usecols=list(places),
            dtype={headings.index(name): str for name in texts},
            low_memory=False,
        ).rename(columns=places)
    except ValueError as error:
        raise source.error(f"cannot be read as a table: {error}") from error

    def refuse(wrong: pd.Series, name: str, cause: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise source.error(f"{name}: {str(cells[name].iloc[row])[:60]!r} {cause}", numbers[row])

    columns = {}
    for name in numeric:
        column = cells[name] if cells[name].dtype.kind in "fi" else cells[name].astype(str).str.replace(",", ".")
        values = pd.to_numeric(column, errors="coerce").astype(float)
        refuse(~np.isfinite(values) & cells[name].notna(), name, "is not a number")
        columns[name] = values.where(values > -998)
    refuse(columns["Site_Latitude(Degrees)"].abs() > 90, "Site_Latitude(Degrees)", "is not a latitude")
    time = pd.to_datetime(cells[_DATE] + " " + cells[_TIME], format="%d:%m:%Y %H:%M:%S", errors="coerce")
    refuse(~time.dt.year.between(1900, 2200), _DATE, "and its time are not a valid moment")
    site = cells[texts[2]].fillna("").str.strip().str.normalize("NFC") if len(texts) > 2 else source.path.stem
    return pd.DataFrame({**columns, "time": time, "station": site})


def _dataset(frame: pd.DataFrame) -> xr.Dataset:
    def along(values: object, units: str, long_name: str) -> tuple[str, np.ndarray, dict[str, str]]:
        return "measurement", np.array(values, float), {"long_name": long_name, "units": units}

    bands = sorted(int(found[1]) for name in frame if (found := _AOD.fullmatch(name)) and frame[name].notna().any())
    aod = frame[[f"AOD_{band}nm" for band in bands]].to_numpy(float, copy=True)
    dataset = xr.Dataset(
        {"aod": (("measurement", "wavelength"), aod, {"long_name": "aerosol optical depth", "units": "1"})},
        {
            "wavelength": ("wavelength", np.array(bands, float), {"long_name": "nominal wavelength", "units": "nm"}),
            "station": ("measurement", np.array(frame["station"].tolist(), str), {"long_name": "site name"}),
            "time": ("measurement", frame["time"].to_numpy("datetime64[ns]", copy=True), {"standard_name": "time"}),
        },
        file_header(source="AERONET version 3"),
    )
    frame = frame.reindex(columns=list(dict.fromkeys([*frame, *_NUMBERS, "440-870_Angstrom_Exponent"])))
    frame["Precipitable_Water(cm)"] *= 10
    for heading, (name, units, long_name) in _NUMBERS.items():
        dataset[name] = along(frame[heading], units, long_name)
    for found in filter(None, map(_ANGSTROM.fullmatch, frame)):
        name = "angstrom_exponent" + ("" if found[1] == "440-870" else "_" + found[1].replace("-", "_"))
        dataset[name] = along(frame[found[0]], "1", f"Angstrom exponent, {found[1]} nm")
    return dataset.set_coords(["latitude", "longitude"])
