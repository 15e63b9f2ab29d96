"""Series of constructed soundings, and observations and second archives with a known difference from them."""

import numpy as np
import xarray as xr
from made_files import igra_header, igra_level
from made_soundings import LEVELS, temperature_at

import upwell
from upwell.io.satellite.observations import make_observations
from upwell.schema import REJECTED, make_soundings


def series(count, station="07645", latitude=46.8, longitude=6.9, start="2015-01-01", seed=0):
    """Launches every 12 hours, each with its own warmth and humidity."""
    rng = np.random.default_rng(seed)
    time = np.datetime64(start, "ns") + np.arange(count) * np.timedelta64(12, "h")
    obs = {
        "pressure": np.tile(LEVELS, count),
        "temperature": (temperature_at(LEVELS) + rng.normal(0, 2, (count, 1))).ravel(),
        "relative_humidity": np.repeat(rng.uniform(25, 70, count), LEVELS.size),
    }
    place = {"station": station, "time": time, "latitude": latitude, "longitude": longitude}
    return make_soundings(np.full(count, LEVELS.size), profile=place, obs=obs)


def igra_text(count, number=0):
    """IGRA text of one station's daily launches. Every fifth has no temperatures."""
    rng, lines = np.random.default_rng(number), []
    for day in range(count):
        date = str(np.datetime64("2015-01-01") + day).replace("-", " ")
        lines.append(igra_header(LEVELS.size, date, station=f"FRM{7645 + number:08}"))
        tenths = np.rint(10 * (temperature_at(LEVELS) - 273.15 + rng.normal(0, 2))).astype(int)
        for p, t in zip(LEVELS, np.where(day % 5 == 4, -9999, tenths), strict=True):
            lines.append(igra_level(21 if p == LEVELS[0] else 20, p=int(100 * p), z=-9999, t=t, depression=120))
    return "".join(lines)


def stored(folder):
    """What `reprocess` left in a folder."""
    with xr.open_mfdataset(f"{folder}/*.nc") as parts:
        return parts.load()


def changed(soundings, *, temperature=0.0, humidity=1.0):
    """Warmer by some K, and with the mole fraction of water times a factor: numbers, or one a sounding."""
    physics, sizes = upwell.physics, soundings["row_size"].values
    warmer, wetter = (np.repeat(np.broadcast_to(each, sizes.shape), sizes) for each in (temperature, humidity))
    p, t, dewpoint, rh = (soundings[n].values for n in ("pressure", "temperature", "dewpoint", "relative_humidity"))
    h2o = physics.mole_fraction_from_dewpoint(p, dewpoint)
    h2o = np.where(np.isnan(h2o), physics.mole_fraction_from_relative_humidity(p, t, rh), h2o)
    return soundings.assign(
        temperature=("obs", t + warmer),
        dewpoint=("obs", physics.dewpoint_from_mole_fraction(p, h2o * wetter)),
        relative_humidity=("obs", np.full(p.size, np.nan)),
    )


def pixels(soundings, channels, *, north_km=20.0, hours=1.0, seed=0, noise=0.0, **scene):
    """What the satellite would see of each sounding that can be simulated, at a random angle."""
    rng = np.random.default_rng(seed)
    zenith = rng.uniform(0, 55, soundings.sizes["profile"])
    result = upwell.simulate(soundings, channels, zenith_angle=zenith, uncertainty=False, threads=1, **scene)
    result = result.isel(profile=result["qc_flag"].values & int(REJECTED) == 0)
    release = np.where(np.isnat(result["release_time"].values), result["time"].values, result["release_time"].values)
    seen = result["brightness_temperature"].values
    variables = {
        "time": release + np.timedelta64(round(3600 * hours), "s"),
        "latitude": result["latitude"].values + north_km / 111.195,
        "longitude": result["longitude"].values,
        "zenith_angle": result["zenith_angle"].values,
        "brightness_temperature": seen + rng.normal(0, noise, seen.shape),
    }
    return make_observations(result["channel"].values.tolist(), variables, "constructed")


def joined(*observations):
    return xr.concat(observations, "pixel", join="outer")
