"""The formats of field campaigns, from NCAR's Earth Observing Laboratory."""

from upwell.io.tables.dialect import Dialect, Field, header_with
from upwell.io.tables.stated import GAP

_TIME = (
    rf"\(y,m,d,h,m,s\){GAP}(?P<year>\d{{4}})\D+(?P<month>\d\d?)\D+(?P<day>\d\d?)\D+"
    r"(?P<hour>\d\d?):(?P<minute>\d\d?):(?P<second>\d\d?)"
)
_PLACE = r"Location \(lon,lat,alt\).*"
_DECIMAL = r"(-?\d+(?:\.\d+)?)"
_ELEVATION = rf"\A(?![\s\S]{{0,200}}?(?:Descending|AVAPS|Drop))[\s\S]*?{_PLACE},\s*(-?[\d.]+\d)\s*$"
"""Of an ascent only: a dropsonde's altitude is the aircraft's."""

EOL = Dialect(
    "NCAR EOL",
    {
        "elapsed_time": Field("Time"),
        "pressure": Field("Press"),
        "temperature": Field("Temp"),
        "dewpoint": Field("Dewpt"),
        "relative_humidity": Field("RH"),
        "height": Field("GeoPoAlt"),
        "wind_speed": Field("Wspd"),
        "wind_direction": Field("Dir"),
        "latitude": Field("Lat"),
        "longitude": Field("Lon"),
    },
    header=r"^ *Time +-+ UTC +-+ +Press\b",
    unneeded=r"utc|[uvw]wind.*|dz?|gpsalt",
    stated={
        "station": r"^Launch Site: *(.*)",
        "release_time": rf"^UTC Launch Time {_TIME}",
        "longitude": rf"{_PLACE}'[EW] +{_DECIMAL}",
        "latitude": rf"{_PLACE}'[NS] +{_DECIMAL}",
        "elevation": _ELEVATION,
    },
    begins=r"^Data Type/Direction:",
)

_BAD = r"3\.0"  # of the codes for good, questionable, bad, estimated and missing
CLASS = Dialect(
    "NCAR CLASS",
    {
        "elapsed_time": Field("Time", missing=(9999,)),
        "pressure": Field("Press", missing=(9999,)),
        "temperature": Field("Temp", bad_if=("Qt", _BAD)),
        "dewpoint": Field("Dewpt", bad_if=("Qrh|Qh", _BAD)),
        "relative_humidity": Field("RH", bad_if=("Qrh|Qh", _BAD)),
        "height": Field("Alt"),
        "wind_speed": Field("spd|Wspd"),
        "wind_direction": Field("dir"),
        "latitude": Field("Lat"),
        "longitude": Field("Lon"),
    },
    header=r"^ *Time +Press +Temp +Dewpt +RH\b",
    unneeded=r"[uvw](cmp|wind)|dz?|ele|elev|azi|azim|rng|ang|mixr|q.*",
    stated={
        "station": r"^(?:Release|Launch) Site Type/Site ID: *(.*)",
        "release_time": rf"^(?:UTC |GMT )?(?:Release|Launch) Time {_TIME}",
        "time": rf"^Nominal (?:Release|Launch) Time {_TIME}",
        "longitude": rf"{_PLACE}'[NS], *{_DECIMAL},",
        "latitude": rf"{_PLACE}'[NS], *-?[\d.]+, *{_DECIMAL},",
        "elevation": _ELEVATION,
    },
    begins=r"^Data Type:",
)

_SPOILT = ("COM", r"[A-Z]1\d")  # the record's status, when its checksum for pressure, temperature and humidity failed
AVAPS = Dialect(
    "AVAPS dropsonde",
    {
        "station": Field("Sonde"),
        "time": Field("Time"),
        "pressure": Field("Press", "hPa", (9999,), bad_if=_SPOILT),
        "temperature": Field("Temp", "degC", (99,), bad_if=_SPOILT),
        "relative_humidity": Field("Humid", "%", bad_if=_SPOILT),
        "height": Field("Altitude", "m"),
        "wind_speed": Field("Spd", "m/s"),
        "wind_direction": Field("Dir", "degree"),
        "latitude": Field("Latitude", "degree", (99,)),
        "longitude": Field("Longitude", "degree"),
    },
    header=r"^AVAPS COM +Sonde +Time +Press\b",
    stated={
        "release_time": r"^AVAPS-T\d\d LAU \S+ (?P<year>\d\d)(?P<month>0[1-9]|1\d)(?P<day>\d\d) "
        r"(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d\.?\d*)"
    },
    stated_below=True,
    begins=r"^AVAPS-T\d\d STA ",
    rewrite=(
        (r"^AVAPS-T\d\d (COM +Sonde) +Date( +Time +Press)", r"AVAPS \1\2"),
        (r"^AVAPS-T.*", ""),
        (r"^(AVAPS-D\S+ \S+ +\S+) (9\d(?:0[1-9]|1[0-2])\d\d) ([0-2]\d{5})", r"\1 19\2T\3"),
        (r"^(AVAPS-D\S+ \S+ +\S+) (\d\d(?:0[1-9]|1[0-2])\d\d) ([0-2]\d{5})", r"\1 20\2T\3"),
        (r"^(AVAPS-D\S+ \S+ +\S+) \d{6} \d{6}\S*", r"\1 NA"),
    ),
)

ASPEN = Dialect(
    "ASPEN",
    {
        "elapsed_time": Field("Time"),
        "pressure": Field("Pressure"),
        "temperature": Field("Temperature"),
        "dewpoint": Field("Dewpoint"),
        "relative_humidity": Field("RH"),
        "height": Field("Altitude"),
        "wind_speed": Field("Speed"),
        "wind_direction": Field("Direction"),
        "latitude": Field("Latitude"),
        "longitude": Field("Longitude"),
    },
    header=header_with("Fields", "Time", "Pressure", "Temperature"),
    unneeded=r"fields|gpsaltitude|[uv]wnd|ascent",
    stated={
        "station": rf'^"?SondeId{GAP}([\w-]+)',
        "release_time": r".*\n\W*".join(
            rf"\b{part}\W+(?P<{part}>\d+)" for part in ("year", "month", "day", "hour", "minute", "second")
        ),
        "latitude": rf'^"?Latitude{GAP}(-?\d+(?:[.,]\d+)?)',
        "longitude": rf'^"?Longitude{GAP}(-?\d+(?:[.,]\d+)?)',
        "elevation": rf'\A(?=[\s\S]*?^"?Ascending{GAP}true)[\s\S]*?^"?Altitude{GAP}(-?\d+(?:[.,]\d+)?)',
    },
)
