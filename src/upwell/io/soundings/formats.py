"""The formats of soundings: this folder's part of `upwell.io.formats`. It must not load numpy."""

from upwell.io.core.reader import BUFR_SIGN, Format

_HERE = "upwell.io.soundings"
_REAL, _MADE = "real files", "constructed files only"


def _soundings(name: str, reader: str, sign: str | bytes, notes: str = "", checked_on: str = _REAL) -> Format:
    return Format(name, "soundings", f"{_HERE}.{reader}", sign, notes=notes, checked_on=checked_on)


def _netcdf(name: str, reader: str, sign: str, notes: str = "", checked_on: str = _REAL) -> Format:
    return Format(name, "soundings", f"{_HERE}.{reader}", sign, "netcdf", notes=notes, checked_on=checked_on)


IGRA = (
    _soundings("IGRA 2", "igra:VERSION_2", "^#", "see [IGRA's times](#igras-times)"),
    _soundings("IGRA 2 derived", "igra:DERIVED", "^#", "NOAA's parameters, such as `cape`; no position"),
    _soundings("IGRA 1", "igra:VERSION_1", "^#", "no position: give `stations`"),
    _soundings("homogenised IGRA", "igra:HOMOGENISED", "^#", "after section 15 of Scott (2015); no position", _MADE),
)
"""Tried first, as the archives of the main job."""

FORMATS = (
    _soundings("BUFR TEMP", "bufr", BUFR_SIGN, "needs the extra `bufr`"),
    _soundings("University of Wyoming text or web page", "wyoming", "PRES +HGHT", "has `precipitable_water`"),
    _soundings("WOUDC ozonesonde", "woudc", "(?i)woudc", "`o3`, from the partial pressure"),
    _soundings("SHADOZ 5 and 6", "shadoz", "SHADOZ", "`o3`, from the partial pressure", "real files of version 6"),
    _netcdf("GRUAN RS92-GDP.2, RS41-GDP.1", "gruan", r"^g\.Product\.", "with uncertainties"),
    _netcdf("ARM `sondewnpn`", "arm", "^tdry$"),
    Format(
        "station list of IGRA 2 or ARSA",
        "stations",
        f"{_HERE}.stations",
        r"^\w{11} [- \d]{3}\.\d{4} |\d\.\d\d[NS]\s",
        notes="ARSA's positions are degrees.minutes",
        checked_on="IGRA's real list",
    ),
    Format("ARSA binary", "profiles", f"{_HERE}.arsa", last=True, notes="see [ARSA](#arsa)", checked_on=_MADE),
)
