"""The formats of soundings: this folder's part of `upwell.io.formats`. It must not load numpy."""

from upwell.io.core.reader import BUFR_SIGN, Format

_HERE = "upwell.io.soundings"
_REAL, _ONE, _MADE = "real files", "a real file", "constructed files only"


def _soundings(name: str, reader: str, sign: str | bytes, notes: str = "", checked_on: str = _REAL) -> Format:
    sign = f"(?i){sign}" if isinstance(sign, str) else sign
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

_SPEC = "constructed files, after its description"
_PEERS = "constructed files, after other programs' readers"
_EXCERPT = "constructed files, after the text of real ones"
_DATE = "the date comes from the file's name or `launch_date`"

FORMATS = (
    _soundings(
        "BUFR TEMP, dropsonde and descent",
        "bufr",
        BUFR_SIGN,
        "on pressures or heights; needs the extra `bufr`",
        "real files; on heights, a constructed one",
    ),
    _soundings(
        "University of Wyoming text or web page",
        "wyoming",
        "PRES +HGHT",
        "its CSV is a plain table",
        "real text and CSV; the current page, constructed",
    ),
    _soundings("WOUDC ozonesonde", "woudc", "woudc", "`o3`, from the partial pressure"),
    _soundings("SHADOZ 5 and 6", "shadoz", "SHADOZ", "`o3`, from the partial pressure", "real files of version 6"),
    _soundings(
        "Vaisala MW41 text", "dialects.makers:VAISALA", "Balloon release|Release point|HeightMSL", checked_on=_ONE
    ),
    _soundings("Vaisala MW41 archive (.mwx)", "mwx", r"\A\W{0,4}<(?!!DOCTYPE html|html)", checked_on=_PEERS),
    _soundings("Vaisala DigiCORA (.tsv)", "dialects.makers:DIGICORA", r"\bPscl\b", checked_on=_PEERS),
    _soundings("Meteomodem (.cor)", "dialects.makers:METEOMODEM", "Wind ?F", _DATE),
    _soundings("iMet, from SkySonde", "dialects.makers:IMET", "i ?Met pressure", "with `o3`", _ONE),
    _soundings("Graw", "dialects.makers:GRAW", r"\bHu\b", f"without a launch date above the header, {_DATE}", _EXCERPT),
    _soundings("Windsond", "dialects.makers:WINDSOND", r"\((m|ft) (AGL|MSL)\)", checked_on=_EXCERPT),
    _soundings(
        "radiosonde_auto_rx log",
        "dialects.makers:AUTO_RX",
        "vel.h",
        "without a barometer, pressures are computed from the heights",
        _ONE,
    ),
    _soundings("NCAR EOL", "dialects.campaigns:EOL", "-- UTC +--"),
    _soundings(
        "NCAR CLASS",
        "dialects.campaigns:CLASS",
        "^Data Type:",
        "temperatures and humidities marked as bad are missing",
        _ONE,
    ),
    _soundings("AVAPS dropsonde (D file)", "dialects.campaigns:AVAPS", "^AVAPS-T"),
    _soundings("ASPEN CSV", "dialects.campaigns:ASPEN", r"\bFields\b", checked_on=_ONE),
    _soundings("SPC and SHARPpy", "dialects.services:SPC", "%RAW%", "seldom a position"),
    _soundings(
        "BUFKIT",
        "dialects.services:BUFKIT",
        "^STID =",
        "a sounding for each forecast hour; the surface series is not read",
    ),
    _soundings(
        "NOAA FSL, in whole hPa",
        "dialects.services:ORIGINAL_FSL",
        r"^ +3 .*(kt|ms) *\n +[4-9] +(\d{3}|10\d\d) ",
        checked_on=_SPEC,
    ),
    _soundings(
        "NOAA FSL, in tenths of hPa", "dialects.services:FSL", r"^ *(254|RAOB) +\d+ +\d+ +[A-Z]{3} ", checked_on=_ONE
    ),
    _soundings(
        "NOAA GSD model sounding",
        "dialects.services:MODEL_FSL",
        r"^ +CAPE .* Helic ",
        "FSL's layout; a sounding for each forecast hour",
    ),
    _soundings("Iowa Mesonet CSV", "dialects.services:IOWA", "valid.?UTC", "no position: give `stations`", _MADE),
    _soundings(
        "Iowa Mesonet and Météo-France JSON",
        "records",
        r'\A\W{0,4}[\[{][\s\S]*"(profiles|p_niv)"',
        checked_on="real files of Iowa's",
    ),
    _soundings("DWD", "dialects.services:DWD", "STATIONS.ID", "also in its zip file; read in pieces", _PEERS),
    _soundings("Météo-France CSV", "dialects.services:METEO_FRANCE", "p.niv", "no position", _MADE),
    _soundings("MeteoSwiss", "dialects.services:METEOSWISS", "zreppps0", checked_on=_ONE),
    _soundings("Climate Data Store, long table", "long_table", "observed.variable", checked_on=_PEERS),
    _soundings(
        "Climate Data Store, wide table", "dialects.services:CLIMATE_DATA_STORE", "report.timestamp", checked_on=_PEERS
    ),
    _soundings(
        "raw TEMP, parts A to D",
        "temp",
        r"\b(TT|UU|XX|II)(AA|BB|CC|DD)\b",
        "the month comes from OGIMET's time stamps, the file's name or `launch_date`; a land station has no position",
        "real reports of land stations, a ship and a dropsonde",
    ),
    _netcdf("GRUAN RS92-GDP.2, RS41-GDP.1", "gruan", r"^g\.Product\.", "with uncertainties"),
    _netcdf("ARM `sondewnpn`", "arm", "^tdry$"),
    _netcdf("NOAA MADIS", "madis", "^prMan$", "the kinds of level are merged", _ONE),
    Format(
        "ASPEN, EUREC4A and other CF netCDF",
        "soundings",
        f"{_HERE}.cf",
        container="netcdf",
        last=True,
        notes="by standard or usual names; one sounding, padded or ragged",
        checked_on="real ASPEN and EUREC4A files",
    ),
    Format(
        "RTTOV `prof.dat`",
        "profiles",
        f"{_HERE}.rttov",
        "(?i)!.*pressure (half.)?levels",
        notes="with the surface, skin and angle; the comments must name the lists",
        checked_on="a real file of version 13; the layers of version 14, constructed",
    ),
    Format(
        "libRadtran atmosphere",
        "profiles",
        f"{_HERE}.libradtran",
        r"(?i)\bair ?\(",
        notes="with its gases",
        checked_on=_REAL,
    ),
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
