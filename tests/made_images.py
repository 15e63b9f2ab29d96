"""Small images and soundings with a known answer."""

import struct

import numpy as np
import pytest

import upwell
from upwell.schema import concat_soundings, make_soundings
from upwell.surface.skin.band import Band

IR, WV, TIRS = "mviri-meteosat-2:ir", "mviri-meteosat-2:wv", "tirs-landsat-8:10"
CRAU = 43.587, 4.858
UTM = "EPSG:32631"
CORNER = 645000.0, 4830000.0  # in the Crau
IR_GAIN, WV_GAIN, SPACE_COUNT = 0.07, 0.008, 5.0

# Nîmes at 12 UTC, from Muller et al. (1990), appendix E: 0.1 hPa, and temperature and dew point in 0.1 °C.
_NIMES = {
    2: "10118 260 75; 10000 252 75; 9500 204 53; 9250 179 51; 9000 154 41; 8575 115 43; 8500 108 31; 8355 97 -4;"
    "8181 107 -75; 8000 96 -100; 7500 67 -97; 7000 36 -141; 6500 -3 -114; 5986 -30 -100; 5478 -58 -179; 5353 -68 -137;"
    "5000 -111 -184; 4621 -165 -221; 4167 -224 -328; 4000 -249 -332; 3822 -272 -350; 3216 -357 -465; 3000 -392 -474;"
    "2500 -483; 2000 -588; 1500 -604; 1200 -594; 1000 -570; 750 -571",
    7: "10105 200 136; 9444 146 110; 9145 150 101; 8330 115 72; 7207 62 29; 6587 6 2; 5188 -96 -111; 5027 -127 -149;"
    "4717 -159 -223; 4000 -234 -282; 3000 -387 -447; 2500 -498; 2000 -591; 1500 -578; 1000 -567; 500 -540; 300 -530",
}


def nimes(day=1):
    """The sounding of 1, 2 or 7 June 1987."""
    if day == 1:
        return upwell.examples.nimes_sounding()
    pressure, air, dew = np.array([[*row.split(), "nan"][:3] for row in _NIMES[day].split(";")], float).T / 10
    place = {"station": "Nîmes", "time": f"1987-06-0{day}T12", "latitude": 43.86, "longitude": 4.41, "elevation": 62}
    obs = {"pressure": pressure, "temperature": air + 273.15, "dewpoint": dew + 273.15}
    return make_soundings([pressure.size], profile=place, obs=obs)


def day_and_nights():
    """1 June 1987 at noon, between two midnights whose air is 3 K cooler aloft and 10 K cooler at the ground."""
    noon = nimes()
    cooling = np.interp(noon["pressure"], [900, 1011.9], [3, 10])
    night = noon.assign(temperature=noon["temperature"] - cooling, dewpoint=noon["dewpoint"] - 2)
    nights = [night.assign_coords(time=noon["time"] + np.timedelta64(hours, "h")) for hours in (-12, 12)]
    return concat_soundings([nights[0], noon, nights[1]])


def seen(skin, profiles=None, channel=IR, **scene):
    """The brightness temperatures of skin temperatures, under one profile or one for each."""
    profiles = upwell.surface.atmosphere.as_profiles(nimes() if profiles is None else profiles)
    if profiles.sizes["profile"] == 1:
        profiles = profiles.isel(profile=np.zeros(np.size(skin), int))
    scene = {name: np.ravel(value) if np.ndim(value) > 1 else value for name, value in scene.items()}
    result = upwell.simulate(profiles, channel, surface_temperature=np.ravel(skin), **scene)
    return result["brightness_temperature"].values.reshape(np.shape(skin))


def write_tif(path, values, *, pixel=30.0, corner=CORNER, crs=UTM, nodata=None, **tags):
    rasterio = pytest.importorskip("rasterio")
    values = np.asarray(values)
    transform = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1])
    size = {"height": values.shape[0], "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", driver="GTiff", crs=crs, transform=transform, nodata=nodata, **size) as file:
        file.write(values, 1)
        file.update_tags(**tags)
    return path


def write_landsat(folder, counts, *, spacecraft=8, quality=None):
    """A level 1 scene whose counts from 1 to the type's largest span 0.1 to 22 W m⁻² sr⁻¹ µm⁻¹."""
    folder.mkdir()
    band, top = {5: "6", 7: "6_VCID_1"}.get(spacecraft, "10"), np.iinfo(counts.dtype).max
    entries = {
        "SPACECRAFT_ID": f'"LANDSAT_{spacecraft}"',
        "COLLECTION_NUMBER": "02",
        "DATE_ACQUIRED": "1987-06-01",
        "SCENE_CENTER_TIME": '"10:30:00.5Z"',
        f"FILE_NAME_BAND_{band}": f'"LC_B{band}.TIF"',
        "FILE_NAME_QUALITY_L1_PIXEL": '"LC_QA_PIXEL.TIF"',
        f"RADIANCE_MAXIMUM_BAND_{band}": 22.0,
        f"RADIANCE_MINIMUM_BAND_{band}": 0.1,
        f"QUANTIZE_CAL_MAX_BAND_{band}": top,
        f"QUANTIZE_CAL_MIN_BAND_{band}": 1,
    }
    lines = ["GROUP = LANDSAT_METADATA_FILE", *(f"  {key} = {value}" for key, value in entries.items()), "END", ""]
    (folder / "LC_MTL.txt").write_text("\n".join(lines))
    write_tif(folder / f"LC_B{band}.TIF", counts)
    if quality is not None:
        write_tif(folder / "LC_QA_PIXEL.TIF", np.asarray(quality, np.uint16))
    return folder


def landsat_counts(kelvin):
    band = Band(TIRS)
    radiance = band.radiance(kelvin) / band.scale("W m-2 sr-1 um-1")
    return np.round(1 + (radiance - 0.1) / 21.9 * 65534).astype(np.uint16)


def meteosat_counts(kelvin, channel=IR):
    band = Band(channel)
    radiance = band.radiance(kelvin) / band.scale("W m-2 sr-1")
    return np.round(radiance / (IR_GAIN if channel == IR else WV_GAIN) + SPACE_COUNT).astype(np.uint8)


def write_meteosat(path, counts, *, clock=1200, gain=IR_GAIN, line=2170, column=1163):
    """A PIF, C16 or ASC file of 1 June 1987, field by field as in appendices B and C of Muller et al. (1990)."""
    counts = np.asarray(counts, np.uint8)
    (lines, columns), cal, space = counts.shape, round(gain * 1e5), round(SPACE_COUNT * 10)
    if path.suffix.upper() == ".ASC":
        header = [
            f"{1:3}{1:4}{columns:4}{lines:4}{0:3}" + f"{0:6}" * 4 + f"{0:3}" * 50,
            f"{0:3}" * 62,
            f"{0:3}" * 32 + f"{1987:4}{152:4}{clock:4}{column:4}{line:4}{1:4}{0:6}{152:3}{1:2}",
            f"{0:6}{0:6}{0:3}{0:3}{0:5}{0:5}{cal:5}{space:3}{0:2}{0:2}{0:6}{0:8}",
        ]
        body = ["".join(f"{n:3}" for n in row[at : at + 64]) for row in counts for at in range(0, columns, 64)]
        path.write_text("".join(f"{record}\n" for record in header + body))
        return path
    record = 256 if path.suffix.upper() == ".PIF" else 16
    records = -(-columns // record)
    header = struct.pack("<Bhii", 1, records, lines, columns) + bytes(5 + 17) + struct.pack("<3h", line, column, 2)
    header += bytes(89 + 1 + 16 + 16 + 1 + 30 + 16) + struct.pack("<3hih", 1987, 152, clock, cal, space)
    path.write_bytes(header.ljust(256, b"\0") + np.pad(counts, ((0, 0), (0, records * record - columns))).tobytes())
    return path
