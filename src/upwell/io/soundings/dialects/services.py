"""The tables that weather services and archives publish."""

from dataclasses import replace

from upwell.io.tables.dialect import Dialect, Field, header_with

_SHORT_TIME = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)/(?P<hour>\d\d)(?P<minute>\d\d)"

SPC = Dialect(
    "SPC or SHARPpy",
    {
        "pressure": Field("LEVEL", "hPa"),
        "height": Field("HGHT", "m"),
        "temperature": Field("TEMP", "degC"),
        "dewpoint": Field("DWPT", "degC"),
        "wind_direction": Field("WDIR", "degree"),
        "wind_speed": Field("WSPD", "knot"),
    },
    header=r"^ *LEVEL +HGHT +TEMP +DWPT\b",
    unneeded="omeg",
    stated={
        "station": r"%TITLE%\s+(\S+) +\d{6}/",
        "time": _SHORT_TIME,
        "latitude": r"\d{6}/\d{4} +(-?\d+\.\d+), *-?\d",
        "longitude": r"\d{6}/\d{4} +-?\d+\.\d+, *(-?\d+\.\d+)",
    },
    begins=r"^ *%TITLE%",
    ends=r"^ *%END%",
    rewrite=((r"^ *%RAW%", ""), (",", " ")),
)

BUFKIT = Dialect(
    "BUFKIT",
    {
        "pressure": Field("PRES", "hPa"),
        "height": Field("HGHT", "m"),
        "temperature": Field("TMPC", "degC"),
        "dewpoint": Field("DWPC", "degC"),
        "wind_direction": Field("DRCT", "degree"),
        "wind_speed": Field("SKNT", "knot"),
    },
    header=r"^PRES +TMPC\b",
    unneeded="tmwc|thte|omeg|cfrl",
    stated={
        "station": r"STID = +(?!STNM)(\S+)|STID = +STNM = (\d+)",
        "time": rf"TIME = {_SHORT_TIME}",
        "latitude": r"SLAT = (-?\d+\.?\d*)",
        "longitude": r"SLON = (-?\d+\.?\d*)",
        "elevation": r"SELV = (-?\d+\.?\d*)",
    },
    begins=r"^STID =",
    ends=r"^STN +YYMMDD|^\s*\n",
    wrapped=True,
)

_FSL_MISSING = (32767, 99999)
_FSL_PLACE = r"^ +1 +\S+ +\d+ +"
_FSL_DATE = r" +(?P<hour>\d+) +(?P<day>\d+) +(?P<month>[A-Za-z]{3}) +(?P<year>\d{4})"
_FSL_HEADER = "LINTYP PRESSURE HEIGHT TEMP DEWPT DIR"
FSL = Dialect(
    "NOAA FSL",
    {
        "pressure": Field("PRESSURE", "hPa", _FSL_MISSING, scale=0.1),
        "height": Field("HEIGHT", "m", _FSL_MISSING),
        "temperature": Field("TEMP", "degC", _FSL_MISSING, scale=0.1),
        "dewpoint": Field("DEWPT", "degC", _FSL_MISSING, scale=0.1),
        "wind_direction": Field("DIR", "degree", _FSL_MISSING),
        "wind_speed": (Field("KNOTS", "knot", _FSL_MISSING), Field("TENTHS", "m/s", _FSL_MISSING, scale=0.1)),
        "is_surface": Field("LINTYP", yes=(9,)),
        "is_tropopause": Field("LINTYP", yes=(7,)),
    },
    header=r"^LINTYP",
    stated={
        "station": r"^ +1 +\S+ +(?!99999)(\d{5}) |^ +3 +([A-Z]\w+)",
        "time": rf"^ *\w+{_FSL_DATE}",
        "latitude": rf"{_FSL_PLACE}(-?\d+\.\d\d)([NS])?",
        "longitude": (
            rf"{_FSL_PLACE}\d+\.\d\d[NS] *(\d+\.\d+)([EW])",
            rf"{_FSL_PLACE}-?\d+\.\d\d *(?P<west>-?\d+\.\d+)",
        ),
        "elevation": rf"{_FSL_PLACE}-?\d+\.\d\d[NS]? *-?\d+\.\d\d[EW]? *(-?\d+)",
    },
    begins=rf"^ *\w+{_FSL_DATE}",
    ends=r"^\w.* valid (at|for)\b",
    unneeded="hhmm|bearing|range",
    rewrite=(  # there is no header; the last line before the levels gives the wind's unit
        (r"^ +3 .* kt\b.*", f"{_FSL_HEADER} KNOTS"),
        (r"^ +3 .* ms\b.*", f"{_FSL_HEADER} TENTHS"),
        (r"^(LINTYP.*)(?=\n(?: +\S+){10})", r"\1 HHMM BEARING RANGE"),
    ),
)
ORIGINAL_FSL = replace(FSL, columns={**FSL.columns, "pressure": Field("PRESSURE", "hPa", _FSL_MISSING)})
"""Before 99999 marked what is missing, pressures were in whole hPa."""
MODEL_FSL = replace(
    FSL,
    title="NOAA GSD model sounding",
    columns={name: form for name, form in FSL.columns.items() if name != "is_surface"},
)
"""A model's first level is marked as the surface even if it is 1000 hPa, under the ground."""

IOWA = Dialect(
    "Iowa Environmental Mesonet",
    {
        "station": Field("station"),
        "time": Field("validUTC"),
        "pressure": Field("pressure_mb|pres", "hPa"),
        "height": Field("height_m|hght", "m"),
        "temperature": Field("tmpc", "degC"),
        "dewpoint": Field("dwpc", "degC"),
        "wind_direction": Field("drct", "degree"),
        "wind_speed": Field("speed_kts|sknt", "knot"),
        "is_surface": Field("levelcode", yes=(9,)),
        "is_tropopause": Field("levelcode", yes=(7,)),
    },
    header=header_with("valid.?UTC", "tmpc"),
    unneeded="bearing|range.*",
    single=False,
)

DWD = Dialect(
    "Deutscher Wetterdienst",
    {
        "station": Field("STATIONS_ID"),
        "time": Field("BEZUGSDATUM_SYNOP|MESS_DATUM"),
        "elapsed_time": Field("MESSZEITPUNKT", "s"),
        "pressure": Field("AE_P", "hPa"),
        "height": Field("AE_GPM|AEH", "m"),
        "temperature": Field("AE_TT|AET", "degC"),
        "dewpoint": Field("AE_TD", "degC"),
        "relative_humidity": Field("AE_RF", "%"),
        "wind_speed": Field("AE_FF", "m/s"),
        "wind_direction": Field("AE_DD", "degree"),
        "latitude": Field("AE_GB_POS"),
        "longitude": Field("AE_GL_POS"),
    },
    header=header_with("STATIONS.ID", "AE.?P"),
    unneeded="qn.*|eor",
    single=False,
    in_pieces=True,
    begins_on_ground=True,
)

METEO_FRANCE = Dialect(
    "Météo-France",
    {
        "station": Field("numer_sta"),
        "time": Field("date"),
        "elapsed_time": Field("dur_dep", "s"),
        "pressure": Field("p_niv", "Pa"),
        "height": Field("geop|H|altitude", "m"),
        "temperature": Field("t", "K"),
        "dewpoint": Field("td", "K"),
        "wind_speed": Field("ff", "m/s"),
        "wind_direction": Field("dd", "degree"),
    },
    header=r'^[\w ,;\t"]*\bp.niv\b[\w ,;\t"]*$',
    unneeded="dep(lat|lon)",
    stated={"station": r"^numer_sta\W+date\b.*\n(\d+)", "time": r"^numer_sta\W+date\b.*\n\d+\W([-\d :T]{10,19})"},
    rewrite=((r"\bmq\b", "NA"),),
    single=False,
    dated_by_name=True,
)

METEOSWISS = Dialect(
    "MeteoSwiss",
    {
        "station": Field("IIiii"),
        "time": Field("zzzztttt"),
        "pressure": Field("zreppps0", "hPa"),
        "height": Field("zreppzs0", "m"),
        "temperature": Field("zrettts0", "degC"),
        "dewpoint": Field("zretdes0", "degC"),
        "dewpoint_depression": Field("zretdds0", "K"),
        "wind_direction": Field("zklddds0", "degree"),
        "wind_speed": Field("zklfffs0", "m/s"),
        "latitude": Field("yloclas0"),
        "longitude": Field("yloclos0"),
        "is_surface": Field("zxltcos0", yes=(1,)),
        "is_tropopause": Field("zxltcos0", yes=(3,)),
    },
    header=r"\bzreppps0\b",
    unneeded=r"zx.*|(nsh|ccl|chh|ccm|cch)000s0",
    single=False,
)

CLIMATE_DATA_STORE = Dialect(
    "Copernicus Climate Data Store",
    {
        "station": Field("primary_station_id|station_name"),
        "profile": Field("report_id"),
        "time": Field("report_timestamp"),
        "release_time": Field("actual_time"),
        "elapsed_time": Field("time_since_launch", "s"),
        "pressure": Field("air_pressure|pressure", "Pa"),
        "height": Field("geopotential_height|altitude", "m"),
        "temperature": Field("air_temperature", "K"),
        "dewpoint": Field("dew_point_temperature|air_dewpoint", "K"),
        "dewpoint_depression": Field("dew_point_depression|air_dewpoint_depression", "K"),
        "relative_humidity": Field("relative_humidity"),
        "specific_humidity": Field("specific_humidity", "kg/kg"),
        "wind_speed": Field("wind_speed", "m/s"),
        "wind_direction": Field("wind_from_direction", "degree"),
        "latitude": Field("latitude|location_latitude|latitude header_table"),
        "longitude": Field("longitude|location_longitude|longitude header_table"),
        "elevation": Field("height_of_station_above_sea_level", "m"),
    },
    header=header_with("report.timestamp", "air.temperature"),
    unneeded=r"index|stationname|altitude|radiosondecode|sensor.*|.*wind.*|.*uncertainty|solarzenithangle",
    single=False,
)
