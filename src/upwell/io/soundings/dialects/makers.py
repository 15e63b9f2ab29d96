"""What the ground stations of sonde makers write, and the logs of amateurs' receivers."""

from upwell.io.tables.dialect import Dialect, Field, header_with
from upwell.io.tables.stated import GAP, USUAL

_VAISALA_MISSING = (-32768,)
_VAISALA_RELEASE = (  # its short date has the day first
    rf"release date{GAP}(?P<day>\d\d)/(?P<month>\d\d)/(?P<year>\d\d)\W+Balloon release time{GAP}"
    r"(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)"
)
VAISALA = Dialect(
    "Vaisala MW41",
    {
        "clock": Field("TimeUTC"),
        "elapsed_time": Field("Elapsed time|Time", "s"),
        "pressure": Field("P|Pressure", missing=_VAISALA_MISSING),
        "temperature": Field("Temp|Temperature|T", missing=_VAISALA_MISSING),
        "dewpoint": Field("Dewp|Dewpoint|Td", missing=_VAISALA_MISSING),
        "relative_humidity": Field("RH", missing=_VAISALA_MISSING),
        "height": Field("HeightMSL|Height|GpsHeightMSL", missing=_VAISALA_MISSING),
        "wind_speed": Field("Speed|FF", missing=_VAISALA_MISSING),
        "wind_direction": Field("Dir|DD", missing=_VAISALA_MISSING),
        "latitude": Field("Lat", missing=_VAISALA_MISSING),
        "longitude": Field("Lon", missing=_VAISALA_MISSING),
        "o3": Field("O3|Ozone", missing=_VAISALA_MISSING),
    },
    header=header_with("P|Pressure", "Temp|Temperature|T", "RH|Dewp|HeightMSL"),
    unneeded=r"n|ascrate|(gps)?height.*|[ne]comp|mixr|virt|e?pott.*|pept|sphum|range|comp(rng|az)|azim.*|elev.*"
    r"|d?dep.*|(sat)?vapp|den|p[mc]|sspc|m?ri|rig|elr",
    stated={
        **USUAL,
        "elevation": rf"height from sea level{GAP}(-?\d+(?:[.,]\d+)?) ?m\b",
        "release_time": (_VAISALA_RELEASE, USUAL["release_time"]),
    },
    begins=r'^"?Station name',
    begins_on_ground=True,
)

DIGICORA = Dialect(
    "Vaisala DigiCORA",
    {
        "elapsed_time": Field("time", "s"),
        "pressure": Field("P", "hPa", _VAISALA_MISSING),
        "temperature": Field("T", "K", _VAISALA_MISSING),
        "dewpoint": Field("TD", "K", _VAISALA_MISSING),
        "relative_humidity": Field("RH", "%", _VAISALA_MISSING),
        "height": Field("Height", "m", _VAISALA_MISSING),
        "wind_speed": Field("FF", "m/s", _VAISALA_MISSING),
        "wind_direction": Field("DD", "degree", _VAISALA_MISSING),
        "latitude": Field("Lat", "degree", _VAISALA_MISSING),
        "longitude": Field("Lon", "degree", _VAISALA_MISSING),
    },
    header=header_with("time", "Pscl", "T", "P"),
    unneeded=r"pscl|u|v|mr|az|el|range|(spu|usr)key|radarh?",
    stated=USUAL,
    begins_on_ground=True,
)

VAISALA_ARCHIVE = Dialect(
    "Vaisala MW41 archive",
    {
        "elapsed_time": Field("RadioRxTimePk", "s"),
        "pressure": Field("Pressure", "hPa", _VAISALA_MISSING),
        "temperature": Field("Temperature", "K", _VAISALA_MISSING),
        "relative_humidity": Field("Humidity", "%", _VAISALA_MISSING),
        "height": Field("Height", "m", _VAISALA_MISSING),
        "wind_speed": Field("WindSpeed", "m/s", _VAISALA_MISSING),
        "wind_direction": Field("WindDir", "degree", _VAISALA_MISSING),
        "latitude": Field("Latitude", "degree", _VAISALA_MISSING),
        "longitude": Field("Longitude", "degree", _VAISALA_MISSING),
    },
    begins_on_ground=True,
)

METEOMODEM = Dialect(
    "Meteomodem",
    {
        "clock": Field("Time"),
        "pressure": Field("Press", "hPa"),
        "temperature": Field("T", "degC"),
        "dewpoint": Field("DP", "degC"),
        "relative_humidity": Field("U", "%"),
        "height": Field("Altitude", "m"),
        "wind_speed": Field("WindF", "m/s"),
        "wind_direction": Field("WindD", "degree"),
        "latitude": Field("Latitude", "rad"),
        "longitude": Field("Longitude", "rad"),
    },
    header=header_with("Wind ?F", "Wind ?D", "Press"),
    unneeded="ve|vn|ascent|flag",
    begins_on_ground=True,
    dated_by_name=True,
)

_IMET_MISSING = (99999,)
IMET = Dialect(
    "iMet, through SkySonde",
    {
        "date": Field("date [y-m-d GMT]", "UTC"),
        "time": Field("time [h:m:s GMT]", "UTC"),
        "elapsed_time": Field("elapsed minutes", "min", _IMET_MISSING),
        "pressure": Field("iMet pressure [mb]", "hPa", _IMET_MISSING),
        "temperature": Field(
            "iMet air temperature (corrected) [deg C]|iMet air temperature [deg C]|iMet air temperature (raw) [deg C]",
            "degC",
        ),
        "relative_humidity": Field("iMet humidity [RH %]", "%"),
        "height": Field("altitude (from iMet PTU) [km]|GPS altitude [km]", "km"),
        "wind_speed": Field("GPS wind speed [m/s]", "m/s"),
        "wind_direction": Field("GPS wind direction [deg]", "degree"),
        "latitude": Field("GPS latitude"),
        "longitude": Field("GPS longitude"),
        "o3": Field("O3 partial pressure [mPa]", "mPa"),
    },
    header=header_with("i ?Met pressure", "i ?Met air temperature"),
    unneeded=r"(imet|gps|o3|total|predicted|altitude|elapsed|seconds|milliseconds).*",
    stated=USUAL,
)

GRAW = Dialect(
    "Graw",
    {
        "clock": Field("Time (UTC)|UTC Time|UTC"),
        "elapsed_time": Field("Time [sec]|Time", "s"),
        "pressure": Field("P"),
        "temperature": Field("T"),
        "dewpoint": Field("Dew|Dewp"),
        "relative_humidity": Field("Hu"),
        "height": Field("Geopot|Alt"),
        "wind_speed": Field("Ws"),
        "wind_direction": Field("Wd"),
        "latitude": Field("Lat"),
        "longitude": Field("Lon|Long"),
    },
    header=header_with("Hu", "Ws", "Wd"),
    unneeded=r"alt|m?ri|rs|elevation|azimuth|range|d|vp|virttemp",
    stated={"release_time": USUAL["release_time"]},
    ends=r"^[^\w\n]*Tropopaus",
    begins_on_ground=True,
    dated_by_name=True,
)

WINDSOND = Dialect(
    "Windsond",
    {
        "clock": Field("UTC time"),
        "elapsed_time": Field("Time from launch (sec)", "s"),
        "pressure": Field("Pressure"),
        "temperature": (Field("Temperature (uncorrected C)", "degC"), Field("Temperature")),
        "dewpoint": Field("Dew point"),
        "relative_humidity": Field("Relative humidity|RH"),
        "height": (Field("Altitude (m MSL)|GPS altitude (m MSL)", "m"), Field("Altitude (ft MSL)", "ft")),
        "height_above_ground": (
            Field("Height (m AGL)|Altitude (m AGL)", "m"),
            Field("Height (ft AGL)|Altitude (ft AGL)", "ft"),
        ),
        "wind_speed": Field("Wind speed|Speed"),
        "wind_direction": Field("Wind direction (true deg)", "degree"),
        "latitude": Field("Latitude"),
        "longitude": Field("Longitude"),
    },
    header=r"^(?=.*\((m|ft) (AGL|MSL)\))(?=.*\bPressure \()(?=.*(\(true deg\)|Rise speed|Heading \(degrees))",
    unneeded=r"index|heading|(internal|rise|reception|virtual|uncorrected|local|altitude|gps|height).*",
    stated=USUAL,
    dated_by_name=True,
)

AUTO_RX = Dialect(
    "radiosonde_auto_rx",
    {
        "time": Field("timestamp"),
        "station": Field("serial"),
        "pressure": Field("pressure", "hPa", (-1,)),
        "temperature": Field("temp", "degC", (-273,)),
        "relative_humidity": Field("humidity", "%", (-1,)),
        "height": Field("alt", "m"),
        "wind_speed": Field("vel_h", "m/s"),
        "latitude": Field("lat"),
        "longitude": Field("lon"),
    },
    header=header_with("timestamp", "serial", "frame", "vel.h"),
    gps_heights=True,
)
