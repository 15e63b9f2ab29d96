"""Small files in the formats that upwell reads, made from their descriptions."""

import os

import numpy as np
import xarray as xr


def igra_header(levels, date="2020 03 01", hour=0, release=2315, latitude=438569, station="FRM00007645"):
    return f"#{station} {date} {hour:02} {release:04} {levels:4} ncdc-gts          {latitude:7} {-1044064:8}\n"


def igra_level(kind=20, elapsed=-9999, p=85000, z=1500, t=105, rh=-9999, depression=52, direction=270, speed=123):
    return f"{kind} {elapsed:5} {p:6}B{z:5}A{t:5}B{rh:5} {depression:5} {direction:5} {speed:5} \n"


def igra(count=3, levels=4):
    return "".join(
        igra_header(levels, date=f"2020 03 {1 + n % 28:02}")
        + "".join(igra_level(p=100000 - 1000 * k - n, t=200 - 9 * k) for k in range(levels))
        for n in range(count)
    )


IGRA_1 = "#0764519870601121105   2\n21101300A   60B  245B  124  180   51\n10 50000  5780B -142B-8888-9999-9999\n"
HOMOGENISED = (
    f"#0764519870601121105   2{21.5:12.4f}{9999:12}{0.04:12.2f}\n"
    f"21101300A   60B  2451B  1240   180    51{871000:8}  4612\n"
    f"10 50000  5780B -1420B -8888 -9999 -9999{-9999:8} -9999\n"
)
DERIVED = (
    "#FRM00007645 1987 06 01 12 9999    2 "
    + "".join(f"{value:6}" for value in [2136, *[-99999] * 17, 931, -35])
    + "".join(
        "\n" + " ".join(f"{value:7}" for value in [p, z, 1502, t, *[0] * 5, e, 0, -99999, 497, 0, 30, 0, -40, 0, 322])
        for p, z, t, e in [(100800, 90, 2956, 6112), (85000, -99999, 2840, -99999)]
    )
    + "\n"
)
IGRA_STATIONS = (
    f"FRM00007645  43.8569    4.4064   60.0    {'NÎMES-COURBESSAC':30} 1949 2020  41271\n"
    f"ZZV0000ABCD -98.8888 -998.8888 -998.8    {'SHIP':30} 1988 1990    576\n"
)
TABLE = """\
station,time,latitude,longitude,pressure_hPa,temperature_C,dewpoint_C
Nîmes,1987-06-21 12:00,43.86,4.41,1013.2,24.5,12.1
Nîmes,1987-06-21 12:00,43.86,4.41,850,11.3,
Nîmes,1987-06-21 12:00,43.86,4.41,500,-14.2,-30.5
07110,1987-06-02 00:00,48.45,-4.41,1005.7,14.5,12.1
07110,1987-06-02 00:00,48.45,-4.41,300,-44.2,-50.5
"""
OBSERVATIONS = """\
time,lat,lon,zenith_angle,hirs-metop-a:11,hirs-metop-a:12
2018-11-22T11:48:54Z,53.35,-9.2,59.2,250.25,230.5
2018-11-22T11:49:00Z,54.35,-8.25,29.2,-999,231.5
"""
WYOMING = """\
<H2>07645 LFME Nimes Observations at 12Z 01 Jun 1987</H2>
<PRE>
--------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT
    hPa     m      C      C      %    g/kg    deg   knot
--------------------------------------------------------
 1025.0    -40
 1013.0     60   24.5   12.1     46   8.80    180     10
  500.0   5780  -14.2                         270     36
</PRE><H3>Station information and sounding indices</H3><PRE>
                             Station number: 07645
                           Station latitude: 43.86
                          Station longitude: 4.40
                          Station elevation: 60.0
Precipitable water [mm] for entire sounding: 21.50
</PRE>
"""
WOUDC = """\
#CONTENT
Class,Category,Level,Form
WOUDC,OzoneSonde,1.0,1

#PLATFORM
Type,ID,Name,Country,GAW_ID
STN,999,Hilltop,XXX

#LOCATION
Latitude,Longitude,Height
-40.5,170.25,370
* a comment

#TIMESTAMP
UTCOffset,Date,Time
+12:00:00,2015-10-21,10:30:00

#PROFILE
Pressure,O3PartialPressure,Temperature,WindSpeed,WindDirection,LevelCode,Duration,GPHeight,RelativeHumidity
970.0,1.94,10.5,3.0,290,0,0,370,65
20.0,12.0,-50.0,,,0,5000,26500,1
"""
SHADOZ = """\
10
NASA/GSFC/SHADOZ Archive : test
STATION                  : Some Island
Latitude (deg)           : -7.5
Longitude (deg)          : -14.25
Elevation (m)            : 85
Launch Date              : 20220105
Launch Time (UT)         : 12:20:20
Missing or bad values    : 9000
Time   Press    GeopAlt   Temp    RH     O3_mPa    O3_ppmv  Wind_Dir Wind_Spd
sec    hPa      km        C       %      mPa       ppmv     deg      m/s
     0 1000.00    0.085   27.50   61.0    2.0000    0.0200 9000.00 9000.00
  9000   20.00   26.500  -50.00 9000.0   12.0000    6.0000  142.00    6.50
"""
TEXTS = {
    "igra2": igra(),
    "igra1": IGRA_1,
    "homogenised": HOMOGENISED,
    "derived": DERIVED,
    "stations": IGRA_STATIONS,
    "table": TABLE,
    "observations": OBSERVATIONS,
    "wyoming": WYOMING,
    "woudc": WOUDC,
    "shadoz": SHADOZ,
}


def saved(folder, content, name="input"):
    """The path of a new file with this text, bytes or dataset. The name says nothing of the format."""
    path = folder / name
    if isinstance(content, xr.Dataset):
        content.to_netcdf(path, engine="netcdf4")
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def profiles(count=2, levels=5):
    pressure = np.tile(np.geomspace(1000, 10, levels), (count, 1))
    pressure[0, -1] = np.nan
    grid = ("profile", "level")
    return xr.Dataset(
        {
            "pressure": (grid, pressure, {"units": "hPa"}),
            "temperature": (grid, 220 + pressure / 15, {"units": "K"}),
            "h2o": (grid, pressure * 1e-5, {"units": "mol mol-1"}),
            "o3": (grid, 1e-4 / pressure, {"units": "mol mol-1"}),
            "surface_temperature": ("profile", 290.0 + np.arange(count), {"units": "K"}),
        },
        {
            "station": ("profile", ["07645"] * count),
            "time": ("profile", np.datetime64("1987-06-01T11:05:30", "ns") + np.arange(count) * np.timedelta64(1, "D")),
            "latitude": ("profile", np.full(count, 43.75)),
            "longitude": ("profile", np.full(count, -4.5)),
        },
    )


def bufr_temp(stations=(645,), compressed=False, descriptors=(309052,)):
    """One TEMP message (sequence 3 09 052) with a subset of three levels for each station."""
    import eccodes

    count = len(stations)
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    for key, value in {"dataCategory": 2, "numberOfSubsets": count, "compressedData": int(compressed)}.items():
        eccodes.codes_set(handle, key, value)
    repeats = 1 if compressed else count
    eccodes.codes_set_array(handle, "inputExtendedDelayedDescriptorReplicationFactor", [3] * repeats)
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [1] * repeats)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", list(descriptors))
    eccodes.codes_set_array(handle, "stationNumber", list(stations))
    place = {"blockNumber": 7, "timeSignificance": 18, "latitude": 43.5, "longitude": 179.9}
    for key, value in {**place, "year": 2020, "month": 3, "day": 1, "hour": 11, "minute": 5}.items():
        eccodes.codes_set_array(handle, key, [value] * count)
    columns = {
        "pressure": [101300.0, 50000.0, 20000.0, 25000.0],  # the last belongs to the wind shear
        "extendedVerticalSoundingSignificance": [2**17, 2**16, 2**15, 0],
        "airTemperature": [295.15, 259.0, 216.5],
        "longitudeDisplacement": [0.0, 0.05, 0.3, 0.0],
    }
    for key, values in columns.items():
        for rank, value in enumerate(values * repeats, 1):
            eccodes.codes_set(handle, f"#{rank}#{key}", value)
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


FUZZ_ROUNDS = int(os.environ.get("UPWELL_FUZZ_ROUNDS", "25"))
_INSERTS = [*(bytes([byte]) for byte in b'\n\r#,;"\0- \xff(:.'), b"9" * 30, b"1e999", b"nan"]


def mutated(content, chance):
    content = bytearray(content)
    for _ in range(chance.choice([1, 1, 2, 6])):
        at, kind = chance.randrange(len(content) + 1), chance.randrange(5)
        lines = content.splitlines(keepends=True)
        if kind == 0:
            content[at : at + 1] = bytes([chance.randrange(256)])
        elif kind == 1:
            content[at : at + chance.randrange(3)] = chance.choice(_INSERTS)
        elif kind == 2:
            del content[at : at + chance.choice([1, 5, 60, 10**6])]
        elif lines:
            line = chance.randrange(len(lines))
            lines[line] = b"" if kind == 3 else chance.choice(lines) + lines[line]
            content = bytearray(b"".join(lines))
    return bytes(content)
