"""One invented atmosphere, written in each format of soundings."""

import io
import json
import zipfile
from typing import NamedTuple

import numpy as np
import xarray as xr

from upwell import physics
from upwell.schema import make_soundings

TIME, LATITUDE, LONGITUDE, ELEVATION = np.datetime64("2021-07-15T12:00", "ns"), 15.5, -60.25, 10.0
P = np.array([1010.0, 1000, 925, 850, 775, 700, 600, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10])
C = (
    np.array([268, 262, 220, 174, 124, 72, -7, -97, -205, -335, -415, -509, -623, -775, -735, -671, -607, -551, -453])
    / 10
)
DEPRESSION = np.array([3.7, 4.0, 6, 8, 9, 11, 12, 13, 13, 12, 12, 11, 10, 8, 14, 20, 26, 31, 35])
T, DEW = C + 273.15, C - DEPRESSION
RH = physics.relative_humidity_from_dewpoint(T, DEW + 273.15)
H2O = physics.mole_fraction_from_dewpoint(P, DEW + 273.15)
Z = physics.height_from_pressure(P, T, H2O, surface_height=ELEVATION)
SECONDS = np.round((Z - ELEVATION) / 5)
SPEED, DIRECTION = 20 * 1852 / 3600, 95.0


class Level(NamedTuple):
    p: float
    c: float
    k: float
    dew: float
    rh: float
    z: float
    s: float

    def clock(self, mark=":"):
        return str(TIME + np.timedelta64(int(self.s), "s"))[11:19].replace(":", mark)


LEVELS = [Level(*values) for values in zip(P, C, T, DEW, RH, Z, SECONDS, strict=True)]
FALLING = [level._replace(s=round((Z[-1] - level.z) / 20)) for level in LEVELS[::-1]]


def clean(**profile):
    place = {"time": TIME, "latitude": LATITUDE, "longitude": LONGITUDE, "elevation": ELEVATION}
    obs = {"pressure": P, "temperature": T, "dewpoint": DEW + 273.15, "height": Z}
    return make_soundings([P.size], profile=place | profile, obs=obs)


def rows(row, levels=LEVELS):
    return "".join(row(level) + "\n" for level in levels)


def vaisala():
    return (
        "Station name                       \tTestville\n"
        "Balloon release date and time      \t2021-07-15T12:00:00\n"
        "Release point latitude             \t15.500000°N\n"
        "Release point longitude            \t60.250000°W\n"
        "Release point height from sea level\t10.0 m\n"
        "P correction (Pref - P)            \t1.06 hPa\n\n"
        "Elapsed time HeightMSL      P  Temp  Dewp Speed   Dir AscRate\n"
        "           s         m    hPa    °C    °C   m/s     °     m/s\n"
        + rows(lambda x: f"{x.s:12.0f}{x.z:10.1f}{x.p:7.1f}{x.c:6.1f}{x.dew:6.1f}{SPEED:6.1f}{DIRECTION:6.1f}   /////")
    ).encode("latin-1")


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def mwx():
    levels = rows(
        lambda x: (
            f'<Row SoundingIdPk="a" RadioRxTimePk="{x.s + 700.5}" Pressure="{x.p}" Temperature="{x.k:.2f}" '
            f'Humidity="{x.rh:.3f}" Height="{x.z:.1f}" Latitude="15.5" Longitude="-60.25" Dropping="0" />'
        )
    )
    launch = '<Row SoundingIdPk="a" BeginTime="2021-07-15T12:00:00.000" LaunchTime="700.5" Altitude="10" />'
    return zipped(
        {
            "RadioDiagnostics.xml": '<?xml version="1.0"?>\n<RadioDiagnostics/>',
            "Soundings.xml": f'<?xml version="1.0"?>\n<Soundings>{launch}</Soundings>',
            "SynchronizedSoundingData.xml": f"<SynchronizedSoundingData>\n{levels}</SynchronizedSoundingData>",
        }
    )


def meteomodem(clock=lambda x: f"{43200 + x.s:06.0f}"):
    north, east = np.radians([LATITUDE, LONGITUDE])
    return "Time\tAltitude\tLatitude\tLongitude\tVE\tWindF\tWindD\tDP\tT\tU\tPress\tFlag\n" + rows(
        lambda x: (
            f"{clock(x)}\t{x.z:+09.2f}\t{north:+010.6f}\t{east:+010.6f}\t-05.00\t{SPEED:+06.2f}\t095.0\t"
            f"{x.dew:+06.2f}\t{x.c:+06.2f}\t{x.rh:+06.1f}\t{x.p:+07.1f}\t0"
        )
    )


def imet(waiting=()):
    def row(x, minutes):
        return (
            f"2021-07-15, {x.clock()}, {minutes:.5f}, {x.z / 1000:.4f}, {x.p:.2f}, {x.c:.2f}, 0.00, {x.rh:.3f}, 99999"
        )

    return (
        "NOAA/GMD balloon flight data file\n\nStation Name:, Testville\nStation Latitude:, 15.50000\n"
        "Station Longitude:, -60.25000\nStation Altitude:, 10.00 [m]\nStation Pressure:, 99999 [mb]\n\n"
        "date [y-m-d GMT], time [h:m:s GMT], elapsed minutes, altitude (from iMet PTU) [km], iMet pressure [mb], "
        "iMet air temperature (corrected) [deg C], iMet air temperature (raw) [deg C], iMet humidity [RH %], "
        "GPS wind speed [m/s]\n" + rows(lambda x: row(x, 20 + x.s / 60), waiting) + rows(lambda x: row(x, x.s / 60))
    )


def graw():
    header = "Time [sec]\tTime (UTC)\tP [hPa]\tT [°C]\tHu [%]\tWs [m/s]\tWd [°]\tGeopot [m]\tLon [°]\tLat [°]\tDew [°C]"
    levels = rows(
        lambda x: (
            f"{x.s:.0f}\t{x.clock() if x.s else '00:00:00'}\t{x.p}\t{x.c}\t{x.rh:.0f}\t{SPEED:.1f}\t95\t{x.z:.0f}"
            f"\t-60.25\t15.5\t{x.dew:.1f}\t-----"
        )
    )
    return f"{header}\tElevation [°]\n{levels}\nTropopauses:\n1. 100.0 hPa\n".encode("latin-1")


def windsond():
    return (
        "# Radiation correction v2.4. Params: lat=15.5, lon=-60.25, utc_time=2021-07-15 12:00\n"
        "Height (m AGL), Pressure (mb), Temperature (C), Relative humidity (%), Wind speed (m/s), "
        "Wind direction (true deg)\n" + rows(lambda x: f"{x.z - 10:.0f}, {x.p}, {x.c}, {x.rh:.3f}, {SPEED:.2f}, 95.0")
    )


def auto_rx(pressure=lambda x: x.p):
    return "timestamp,serial,frame,lat,lon,alt,vel_v,vel_h,heading,temp,humidity,pressure,type,sats\n" + rows(
        lambda x: (
            f"2021-07-15T{x.clock()}.000Z,S01,7,15.5,-60.25,{physics.geometric_from_geopotential(x.z):.1f},5.0,"
            f"{SPEED:.1f},275.0,{x.c},{x.rh:.3f},{pressure(x)},RS41,9"
        )
    )


def eol(direction="GAUS SOUNDING DATA/Ascending", levels=LEVELS):
    return (
        f"Data Type/Direction:           {direction}\nLaunch Site:                   Testville\n"
        f"Launch Location (lon,lat,alt): 060 15.00'W -60.250000, 15 30.00'N 15.500000, {levels[0].z:8.2f}\n"
        "UTC Launch Time (y,m,d,h,m,s): 2021, 07, 15, 12:00:00\n/\n"
        "  Time   -- UTC  --   Press    Temp   Dewpt   Wspd    Dir    dZ  GeoPoAlt\n"
        "   sec   hh mm   ss     mb      C       C      m/s    deg   m/s      m\n"
        "-------- -- -- ----- ------- ------- ------- ------ ------ ---- --------\n"
    ) + rows(
        lambda x: f"{x.s:8.2f} {x.clock(' ')}.00 {x.p:7.2f} {x.c:7.2f} {x.dew:7.2f} {SPEED:.2f} 95.0 -999.00 {x.z:.2f}",
        levels,
    )


def ncar_class(quality=lambda x: 1.0):
    return (
        "Data Type:                         Test/Ascending\nRelease Site Type/Site ID:         Testville\n"
        "Release Location (lon,lat,alt):    060 15.00'W, 15 30.00'N, -60.250, 15.500, 10.0\n"
        "UTC Release Time (y,m,d,h,m,s):    2021, 07, 15, 11:31:00\n/\n"
        "Nominal Release Time (y,m,d,h,m,s):2021, 07, 15, 12:00:00\n"
        " Time  Press  Temp  Dewpt  RH    spd   dir     Lon     Lat    Alt   Qt\n"
        "  sec    mb     C     C     %    m/s   deg     deg     deg     m   code\n"
        "------ ------ ----- ----- ----- ----- ----- -------- ------- ------ ----\n"
    ) + rows(
        lambda x: (
            f"{x.s:6.1f} {x.p:6.1f} {x.c:5.1f} {x.dew:5.1f} 999.0 {SPEED:.1f} 95.0 "
            f"9999.000 999.000 {x.z:.1f} {quality(x)}"
        )
    )


def avaps():
    def row(x, status):
        values = f"{x.p:7.2f} {x.c:6.2f} {x.rh:.3f} -60.25 15.5 {x.z:.2f}"
        return f"AVAPS-D01 {status} 000000001 210715 {x.clock('')}.00 {values}"

    return (
        "AVAPS-T01 STA 000000001 210715 115800.00\n"
        "AVAPS-T01 COM            UTC     UTC       Air    Air     Rel      GPS        GPS     Geopoten\n"
        "AVAPS-T01 COM   Sonde    Date    Time     Press   Temp   Humid Longitude   Latitude  Altitude\n"
        "AVAPS-T01 COM    ID     yymmdd hhmmss.ss   (mb)  (degC)   (%)    (deg)       (deg)      (m)\n"
        "AVAPS-D01 P00 000000001 210715 115900.00  856.00  20.00  30.00 -60.0 15.0 99999.00\n"
        "AVAPS-D01 P11 000000001 210715 115901.00 9999.00  99.00 999.00 999.000000 99.000000 99999.00\n"
        "AVAPS-T01 LAU 000000001 210715 120000.00\n"
        + rows(lambda x: row(x, "S00"), FALLING)
        + "AVAPS-T01 COM Operator Name/Comments: none\nAVAPS-T01 END 000000001 210715 123000.00\n"
    )


def aspen_csv():
    return (
        "FileFormat,CSV\nYear,2021\nMonth,07\nDay,15\nHour,12\nMinute,00\nSecond,00\n"
        'Pressure,,"units=mb"\nLatitude,15.5,"units=deg"\nLongitude,-60.25,"units=deg"\nAltitude,10.0,"units=m"\n'
        'Ascending,"true"\n'
        + "".join(f'Setting{number},"0"\n' for number in range(120))
        + "Fields,Time,Pressure,Temperature,RH,Altitude\nUnits,sec,mb,deg C,%,m\n"
        + rows(lambda x: f"Data,{x.s},{x.p},{x.c},{x.rh:.3f},{x.z:.1f}")
    )


def spc():
    return (
        (
            "%TITLE%\n XXX   210715/1200 15.50,-60.25\n\n   LEVEL  HGHT  TEMP  DWPT  WDIR  WSPD\n"
            + "-" * 40
            + "\n%RAW%\n"
        )
        + rows(lambda x: f"{x.p:8.2f},{x.z:10.2f},{x.c:10.2f},{x.dew:10.2f},  95.00,  20.00")
        + "%END%\n\nCAPE: 0 J/kg\n"
    )


def bufkit(hours=(12,)):
    def sounding(hour):
        return (
            f"STID = KXXX STNM = 990010 TIME = 210715/{hour}00 \nSLAT = 15.50 SLON = -60.25 SELV = 10.0\nSTIM = 0\n\n"
            "SHOW = 1.00 LIFT = 1.00\n\nPRES TMPC TMWC DWPC DRCT SKNT\nCFRL HGHT\n"
        ) + rows(lambda x: f"{x.p:.2f} {x.c:.2f} -9999.00 {x.dew:.2f} 95.00 20.00\n0.00 {x.z:.2f}")

    surface = "STN YYMMDD/HHMM PMSL PRES\n990010 210715/1200 1011.10 1010.00\n"
    return "\nSNPARM = PRES;TMPC;TMWC;DWPC\n\n" + "\n".join(map(sounding, hours)) + surface


def fsl(original=False):
    scale, missing, unit, speed = (1, 32767, "ms", SPEED * 10) if original else (10, 99999, "kt", 20)
    return (
        f"    254     12     15      JUL    2021\n      1  {missing}  99001  15.50N 60.25W    10   1142\n"
        f"      2    100   1000  {missing}     23  {missing}      3\n"
        f"      3           XXX                {missing}     {unit}\n"
    ) + rows(
        lambda x: "".join(f"{n:7.0f}" for n in (4 if x.s else 9, x.p * scale, x.z, x.c * 10, x.dew * 10, 95, speed))
    )


def iowa_csv():
    return "station,validUTC,levelcode,pressure_mb,height_m,tmpc,dwpc,drct,speed_kts,bearing,range_sm\n" + rows(
        lambda x: f"KXXX,2021-07-15 12:00:00,{4 if x.s else 9},{x.p},{x.z:.1f},{x.c},{x.dew:.1f},95.0,20.0,M,M"
    )


def iowa_json():
    levels = [{"pres": x.p, "hght": x.z, "tmpc": x.c, "dwpc": x.dew, "drct": 95, "sknt": None} for x in LEVELS]
    return json.dumps({"profiles": [{"profile": levels, "station": "KXXX", "valid": "2021-07-15T12:00:00Z"}]})


def dwd(days=(15,)):
    header = (
        "STATIONS_ID;BEZUGSDATUM_SYNOP;MESSZEITPUNKT;QN_1;AE_GB_POS;AE_GL_POS;AE_GPM;AE_P;AE_TT;AE_TD;AE_FF;AE_DD;eor"
    )
    return f"{header}\n" + "".join(
        f"  9999;202107{day}12;{x.s:6.0f}; -999; 15.50; -60.25; {x.z:.0f}; "
        f"{x.p}; {x.c}; {x.dew:.1f}; {SPEED:.1f}; 95;eor\n"
        for day in days
        for x in LEVELS
    )


def dwd_zip():
    about = "Stations_id;Stationshoehe;Stationsname\n9999;10;Flugplatz Tempelberg\n"
    return zipped({"Metadaten_Geographie_09999.txt": about, "produkt_sec_aero_09999.txt": dwd()})


def meteo_france():
    return "p_niv,t,td,H,FF,DD\n" + rows(lambda x: f"{x.p * 100:.0f},{x.k:.2f},{x.dew + 273.15:.2f},{x.z:.0f},mq,95")


def meteo_france_json():
    about = {"date": "2021-07-15T12:00:00Z", "station": {"geo_id_wmo": "99001", "lat": 15.5, "lon": -60.25, "alti": 10}}
    names = [{"name": name, "index": at} for at, name in enumerate(("p_niv", "geop", "t", "td", "dur_dep", "dep_lat"))]
    values = [[x.p * 100, x.z, x.k, x.dew + 273.15, x.s, 0.0] for x in LEVELS]
    return json.dumps([{"metadata": about, "levels": {"properties": names, "observations": values}}, {}])


def meteoswiss():
    return (
        "IUSD01;151200;;;;;;;;\n"
        "IIiii;zzzztttt;yloclas0;yloclos0;zxltcos0;zreppps0;zreppzs0;zrettts0;zretdds0;zretdes0\n"
        + rows(
            lambda x: f"0-20000-0-99001;202107151200;15.5;-60.25;{4 if x.s else 1};{x.p};{x.z:.1f};{x.c};-;{x.dew:.2f}"
        )
    )


def cds_wide(days=(15,)):
    header = "station_name,report_timestamp,actual_time,report_id,longitude,latitude,air_pressure,air_temperature"
    return f"{header},relative_humidity\n" + "".join(
        f"X1,2021-07-{day} 12:00:00+00,2021-07-{day} 11:10:00+00,{day},"
        f"-60.25,15.5,{x.p * 100:.0f},{x.k:.2f},{x.rh:.3f}\n"
        for x in LEVELS
        for day in days
    )


def cds_long():
    start = "X1,1,2021-07-15 12:00:00,-60.25,15.5,10.0"
    return (
        "####\n# air_temperature [K]\n####\nprimary_station_id,report_id,report_timestamp,longitude,latitude,"
        "height_of_station_above_sea_level,z_coordinate,z_coordinate_type,observed_variable,observation_value,units\n"
        + rows(lambda x: f"{start},{x.p * 100:.0f},1,air_temperature,{x.k:.2f},K")
        + rows(lambda x: f"{start},{x.p * 100:.0f},1,relative_humidity,{x.rh:.3f},%")
    )


def wyoming_page():
    return (
        "<HTML><BODY>\n<H1>Observations for Station 99001 at 12 UTC 15 Jul 2021</H1>\n<H3>TESTVILLE</H3>\n"
        "<BR/><I>Latitude: 15.500 Longitude: -60.250</I>\n<PRE>\n" + "-" * 49 + "\n"
        "   PRES   HGHT   TEMP   DWPT   DRCT   SPED   THTA\n    hPa     m      C      C     deg    m/s     K \n"
        + rows(lambda x: f"{x.p:7.1f}{x.z:7.0f}{x.c:7.1f}{x.dew:7.1f}     95{SPEED:7.1f}  300.0")
        + "</PRE>\n</BODY></HTML>\n"
    )


def temp():
    def air(x):
        tenths = abs(round(x.c * 10))
        depression = round((x.c - x.dew) * 10) if x.c - x.dew <= 5 else round(x.c - x.dew) + 50
        return f"{tenths + (tenths % 2 != (x.c < 0)):03d}{depression:02d}"

    def standard(levels, per_digit):
        return " ".join(
            f"{int(x.p / per_digit) % 100:02d}{round(x.z / (1 if x.p > 500 else 10)) % 1000:03d} {air(x)} 09520\n"
            for x in levels
        )

    others = [x for x in LEVELS if x.p in (775, 600)]
    mandatory = [x for x in LEVELS[1:] if x not in others]
    significant = " ".join(f"{n}{n}{x.p:03.0f} {air(x)}" for n, x in enumerate(others, 1))
    return (
        f"123\nUSXX01 XXXX 151200\nTTAA 65121 99001 99010 {air(LEVELS[0])} 09520 {standard(mandatory[:11], 10)}"
        "88999 77999 31313 51108 81131=\n"
        f"TTBB 65128 99001 00010 {air(LEVELS[0])} {significant} 21212 00010 09520 11775 09520 22600 09520=\n"
        f"TTCC 65121 99001 {standard(mandatory[11:], 1)} 88999 77999=\nTTDD 99001 NIL=\n"
    )


def netcdf(dataset):
    return bytes(dataset.to_netcdf(engine="scipy"))


def aspen_netcdf():
    levels = {"pres": (P, "hPa"), "tdry": (C, "degC"), "rh": (RH, "percent"), "alt": (Z, "meters")}
    levels |= {"wdir": (P * 0 + 95, "degree"), "lat": (np.linspace(15.55, 15.5, P.size), "degree")}
    levels |= {"lon": (P * 0 + LONGITUDE, "degree"), "mr": (H2O * 622, "gram/kg")}
    levels["time"] = (np.array([x.s for x in FALLING[::-1]], float), "seconds since 2021-07-15 12:00:00 UTC")
    variables = {name: ("time", values, {"units": unit}) for name, (values, unit) in levels.items()}
    return netcdf(xr.Dataset(variables, attrs={"SondeId": "000000001"}))


def eurec4a():
    levels = {"p": (P * 100, "Pa"), "ta": (T, "K"), "rh": (RH / 100, "1"), "alt": (Z, "m")}
    levels |= {"lat": (P * 0 + LATITUDE, "degrees_north"), "lon": (P * 0 + LONGITUDE, "degrees_east")}
    variables = {name: (("sounding", "level"), [values], {"units": unit}) for name, (values, unit) in levels.items()}
    return xr.Dataset(variables | {"launch_time": ("sounding", [0], {"units": "days since 2021-07-15 12:00"})})


def madis():
    mandatory = ~np.isin(P, (775, 600))
    variables = {"numMand": ("recNum", [mandatory.sum()]), "numSigT": ("recNum", [3]), "wmoStaNum": ("recNum", [99001])}
    for kind, chosen in (("Man", mandatory), ("SigT", ~mandatory | (P == 500))):
        for name, values, unit in (("pr", P, "hectopascal"), ("tp", T, "kelvin"), ("td", DEPRESSION, "kelvin")):
            variables[name + kind] = (("recNum", kind), [np.append(values[chosen], np.nan)], {"units": unit})
    variables |= {"staLat": ("recNum", [LATITUDE]), "staElev": ("recNum", [ELEVATION])}
    variables["staLon"] = ("recNum", [LONGITUDE], {"valid_range": [-180.0, -100.0]})
    for name, seconds in (("synTime", 1626350400.0), ("relTime", 1325376000.0)):
        variables[name] = ("recNum", [seconds], {"units": "seconds since (1970-1-1 00:00:0.0)"})
    return netcdf(xr.Dataset(variables))


def bufr(descriptors=(309052,), *, ground=0):
    """`ground` is the number of temperatures that come before those of the levels."""
    import eccodes

    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    eccodes.codes_set(handle, "dataCategory", 2)
    eccodes.codes_set_array(handle, "inputExtendedDelayedDescriptorReplicationFactor", [P.size])
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [1])
    eccodes.codes_set_array(handle, "unexpandedDescriptors", list(descriptors))
    given = {"timeSignificance": 18, "latitude": LATITUDE, "longitude": LONGITUDE}
    given |= {"year": 2021, "month": 7, "day": 15, "hour": 12, "minute": 0}
    on_heights, is_dropped = 309055 in descriptors, 309053 in descriptors
    given |= {"aircraftFlightNumber": "AF1"} if is_dropped else {"heightOfStationGroundAboveMeanSeaLevel": ELEVATION}
    given |= {"nonCoordinatePressure": P[0] * 100} if on_heights else {}
    for key, value in given.items():
        eccodes.codes_set(handle, f"#1#{key}", value)
    columns = {"geopotentialHeight": Z} if on_heights else {"pressure": P * 100, "nonCoordinateGeopotentialHeight": Z}
    columns |= {
        "airTemperature": [*[310.0] * ground, *T],
        "dewpointTemperature": [*[280.0] * on_heights, *DEW + 273.15],
    }
    columns["timePeriod"] = [x.s for x in (FALLING[::-1] if is_dropped else LEVELS)]
    for key, values in columns.items():
        for rank, value in enumerate(values, 1):
            eccodes.codes_set(handle, f"#{rank}#{key}", float(value))
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def rttov(units=2):
    water = {0: H2O / (1 - H2O) * 1e6, 1: physics.specific_humidity_from_mole_fraction(H2O), 2: H2O * 1e6}[units]

    def listed(title, values, buried):
        return f"!\n! {title}\n!\n" + "".join(f"{value:.8g}\n" for value in (*values[:0:-1], buried))

    return (
        f"! Gas units (must be same for all profiles)\n! 2 => ppmv over moist air\n!\n {units}\n"
        + listed("Pressure levels (hPa)", P, 1050)
        + listed("Temperature profile (K)", T, 320)
        + listed("Water vapour profile", water, water[0])
        + "!\n! Ozone profile (ppmv) - currently commented out\n! 0.5834\n! 0.6103\n"
        f"!\n! Near-surface variables:\n!  2m T (K)  2m q  2m p (hPa)  10m wind u, v\n {T[0]} {water[0]} {P[0]} 5. 2.\n"
        f"!\n! Skin variables:\n! Skin T (K)  Salinity\n {T[0]} 35.0\n"
        "! Elevation (km), latitude and longitude (degrees)\n 0.01 15.5 -60.25\n"
        "! Sat. zenith and azimuth angles, solar zenith and azimuth angles (degrees)\n 0. 0. 45. 30.\n"
        "! Cloud top pressure (hPa) and cloud fraction for simple cloud scheme\n 500.00 0.0\n! --- End of profile ---\n"
    )


def libradtran():
    air = P * 100 / (1.380649e-23 * T) / 1e6
    levels = [
        f"{z / 1000:9.3f} {p:10.5f} {t:8.3f} {n:.6E} {n * x:.6E} {n * 1e-9:.6E}"
        for z, p, t, n, x in zip(Z, P, T, air, H2O, strict=True)
    ]
    return "# invented\n#  z(km)  p(mb)  T(K)  air(cm-3)  h2o(cm-3)  no2(cm-3)\n" + "\n".join(levels[::-1]) + "\n"


SOUNDINGS = {
    "vaisala": vaisala,
    "mwx": mwx,
    "meteomodem": meteomodem,
    "meteomodem-hhmmss": lambda: meteomodem(lambda x: x.clock("")),
    "imet": imet,
    "graw": graw,
    "windsond": windsond,
    "auto_rx": auto_rx,
    "eol": eol,
    "eol-dropsonde": lambda: eol("AVAPS SOUNDING DATA, Channel 1/Descending", FALLING),
    "class": ncar_class,
    "avaps": avaps,
    "aspen-csv": aspen_csv,
    "spc": spc,
    "bufkit": bufkit,
    "fsl": fsl,
    "fsl-original": lambda: fsl(original=True),
    "iowa-csv": iowa_csv,
    "iowa-json": iowa_json,
    "dwd": dwd,
    "meteo-france": meteo_france,
    "meteo-france-json": meteo_france_json,
    "meteoswiss": meteoswiss,
    "cds-wide": cds_wide,
    "cds-long": cds_long,
    "wyoming": wyoming_page,
    "temp": temp,
    "aspen-netcdf": aspen_netcdf,
    "eurec4a": lambda: netcdf(eurec4a()),
    "madis": madis,
    "bufr": bufr,
    "bufr-heights": lambda: bufr((309055,), ground=1),
    "bufr-dropsonde": lambda: bufr((309053,)),
}
