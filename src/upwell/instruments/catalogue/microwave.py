"""The built-in microwave sounders: a row for each sensor. Their passbands are in data/passbands.txt."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from upwell.instruments.kinds import Instrument, MicrowaveSounder, numbered
from upwell.instruments.passbands import Passband

_PASSBANDS = Path(__file__).parents[1] / "data" / "passbands.txt"
_POLARISATIONS = {"v": "v", "h": "h", "c": None}

# Mean heights of the orbits in km. 20 km more or less changes a share of polarisation by at most 0.003.
_ALTITUDES = {
    **dict.fromkeys(("tiros-n", "noaa-7", "noaa-9", "noaa-11", "noaa-14", "noaa-16", "noaa-18"), 850),
    **dict.fromkeys(("noaa-6", "noaa-8", "noaa-10", "noaa-12", "noaa-17"), 815),
    **dict.fromkeys(("metop-a", "metop-b", "metop-c"), 827),
    **dict.fromkeys(("npp", "noaa-20", "noaa-21", "fy3c", "fy3d", "fy3e", "fy3f"), 835),
    "noaa-15": 807,
    "noaa-19": 860,
    "aqua": 705,
}


@dataclass(frozen=True)
class _Row:
    sensor: str
    description: str
    platforms: str
    source: str
    table: str = ""  # of all the platforms, if they have none of their own
    aliases: Mapping[str, str] = field(default_factory=dict)
    is_conical: bool = False
    zeeman: tuple[str, ...] = ()
    note: str = ""


_TEMPERATURE, _HUMIDITY, _BOTH = "microwave temperature sounder", "microwave humidity sounder", "microwave sounder"
_MEASURED = "each flight model's band edges, through CRTM"
_CMA = "the specification of China's National Satellite Meteorological Center"
_SWAPPED = "Published tables disagree on which channels are vertical and which horizontal. This matters over the sea."
_ROWS = (
    _Row(
        "msu",
        _TEMPERATURE,
        "tiros-n noaa-6 noaa-7 noaa-8 noaa-9 noaa-10 noaa-11 noaa-12 noaa-14",
        "NOAA's specification, through CRTM",
        table="msu",
        note="Every platform has the specified passbands. Drifts of the oscillators in orbit are left out.",
    ),
    _Row(
        "amsua",
        _TEMPERATURE,
        "noaa-15 noaa-16 noaa-17 noaa-18 noaa-19 aqua metop-a metop-b metop-c",
        f"{_MEASURED}; for Aqua, the specification",
    ),
    _Row(
        "amsub",
        _HUMIDITY,
        "noaa-15 noaa-16 noaa-17",
        _MEASURED,
        aliases=dict(zip(numbered(16, 20), numbered(1, 5), strict=True)),
    ),
    _Row(
        "mhs",
        _HUMIDITY,
        "noaa-18 noaa-19 metop-a metop-b metop-c",
        _MEASURED,
        aliases={f"h{channel}": channel for channel in numbered(1, 5)},
    ),
    _Row(
        "atms",
        _BOTH,
        "npp noaa-20 noaa-21",
        "the band edges of Suomi NPP's, through CRTM",
        table="atms",
        note="Every platform has Suomi NPP's passbands, taken as flat. For measured ones, give a response file.",
    ),
    _Row(
        "ssmis",
        f"conical {_BOTH}",
        "f16 f17 f18 f19 f20",
        _MEASURED,
        is_conical=True,
        zeeman=numbered(19, 24),
        note="It looks at a zenith angle of 53.1 degrees: give that angle, since the default is nadir. F20 never flew.",
    ),
    _Row("mwhs2", _BOTH, "fy3c fy3d", _CMA, table="mwhs2", note=_SWAPPED),
    _Row("mwhs2", _BOTH, "fy3e fy3f", _CMA, table="mwhs2-166", note=_SWAPPED),
)


def _passbands(table: str) -> Iterator[Passband]:
    rows = _PASSBANDS.read_text("utf-8").partition(f"[{table}]\n")[2].partition("\n\n")[0]
    for _, centre, polarisation, *megahertz in map(str.split, rows.splitlines()):
        inner, outer, *far = (float(f"{edge}e-3") for edge in megahertz)
        yield Passband(float(centre), inner, outer, _POLARISATIONS[polarisation], (far[0], far[1]) if far else None)


def _sounder(row: _Row, platform: str) -> MicrowaveSounder:
    name = f"{row.sensor}-{platform}"
    passbands = tuple(_passbands(row.table or name))
    return MicrowaveSounder(
        name=name,
        channels=numbered(1, len(passbands)),
        description=row.description,
        aliases=row.aliases,
        source=row.source,
        note=row.note,
        passbands=passbands,
        altitude=None if row.is_conical else 1e3 * _ALTITUDES[platform],
        zeeman=row.zeeman,
    )


def microwave_sounders() -> dict[str, Callable[[], Instrument]]:
    """The built-in microwave instruments.

    Returns
    -------
    dict
        By name, a function that makes each.
    """
    return {f"{row.sensor}-{each}": partial(_sounder, row, each) for row in _ROWS for each in row.platforms.split()}
