"""Skin temperature of a 7,800 × 7,800 scene, on two cores: in memory, and from file to file."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import upwell
from benchmarks.harness import UPWELL, Row, best_time, run_process
from upwell import surface
from upwell.io.images import write_geotiff
from upwell.surface.skin import atmosphere
from upwell.surface.skin.band import Band

SIDE, CHANNEL, THREADS = 7800, "tirs-landsat-8:10", 2


def _field(low: float, high: float, noise: float, seed: int) -> np.ndarray:
    """Smooth hills, with noise so that the files do not pack better than real ones."""
    rng = np.random.default_rng(seed)
    across, down = np.sin(np.linspace(0, rng.uniform(20, 40, 2), SIDE, dtype=np.float32)).T
    values = (low + high) / 2 + (high - low) / 2 * np.outer(down, across)
    return values + np.float32(noise) * rng.standard_normal((SIDE, SIDE), np.float32)


def numpy_solve(observed: np.ndarray, emissivity: np.ndarray, band: Band, terms: np.ndarray) -> np.ndarray:
    """The same equation and the same three steps of Newton's method, in float32 on whole arrays."""
    k1, k2, own = band.constants[0], band.constants[1], band.constants[2:]
    clear, path, reflected, *shift = terms[:6].astype(np.float32)
    seen = k1 / np.expm1(np.polyval(own[::-1], k2 / observed))
    emitted = seen - path - (1 - emissivity) * reflected
    w = target = np.log1p(k1 * clear * emissivity / emitted)
    through = (own + np.pad(shift, (0, 3)))[::-1]
    slope = np.polyder(through).astype(np.float32)
    for _ in range(3):
        w = w - (np.polyval(through, w) - target) / np.polyval(slope, w)
    return np.where(emitted > 0, k2 / w, np.float32(np.nan))


def _file_to_file(observed: np.ndarray, maps: dict[str, np.ndarray]) -> tuple[float, float]:
    """Seconds and megabytes of the whole command, from 16-bit counts and maps to a GeoTIFF of three bands."""
    coords = {"y": 4.95e6 - 30.0 * np.arange(SIDE), "x": 5e5 + 30.0 * np.arange(SIDE)}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for key, values in {"counts": (100 * observed).astype(np.uint16), **maps}.items():
            write_geotiff(xr.DataArray(values, coords), folder / f"{key}.tif", crs="EPSG:32631")
        upwell.write(upwell.examples.nimes_sounding(), folder / "nimes.nc")
        line = f"surface-temperature counts.tif --sounding nimes.nc -i {CHANNEL} --units K --scale 0.01 -o out.tif"
        line += f" --threads {THREADS}" + "".join(f" --{key} {key}.tif" for key in maps)
        with contextlib.chdir(folder):
            cost = run_process([*UPWELL, *line.split()])
        return cost.seconds, cost.megabytes


def rows() -> list[Row]:
    sounding = upwell.examples.nimes_sounding()
    observed, emissivity, elevation = _field(280, 315, 0.5, 0), _field(0.93, 0.98, 0.002, 1), _field(50, 1500, 3, 2)
    options = {"emissivity": emissivity, "threads": THREADS}
    band = Band(CHANNEL)
    terms = atmosphere.profile_terms(band, atmosphere.as_profiles(sounding))[:, 0]
    some = surface.skin_temperature(observed[:50], sounding, CHANNEL, emissivity=emissivity[:50])
    np.testing.assert_allclose(numpy_solve(observed[:50], emissivity[:50], band, terms), some, atol=2e-3)

    ours = best_time(lambda: surface.skin_temperature(observed, sounding, CHANNEL, **options), repeat=3)
    peer = best_time(lambda: numpy_solve(observed, emissivity, band, terms), repeat=1, warm=False)
    flagged = best_time(lambda: surface.retrieve(observed, sounding, CHANNEL, **options), repeat=3)
    hilly = best_time(lambda: surface.retrieve(observed, sounding, CHANNEL, elevation=elevation, **options), repeat=2)
    seconds, megabytes = _file_to_file(observed, {"emissivity": emissivity, "elevation": elevation.astype(np.int16)})
    times = np.datetime64("1987-06-01T12:00") + np.arange(5000) * np.timedelta64(4, "s")
    later = sounding.assign_coords(time=sounding["time"] + np.timedelta64(6, "h"))
    both = upwell.schema.concat_soundings([sounding, later])
    bulk = best_time(lambda: surface.atmospheric_terms(both, CHANNEL, times, threads=THREADS), repeat=2)
    return [
        Row(
            "solve 7,800 × 7,800 pixels, emissivity map",
            "s",
            ours,
            target=1,
            peer_name="numpy",
            peer=peer,
            target_ratio=10,
        ),
        Row("the same, with the uncertainty", "s", flagged, target=1),
        Row("the same, with an elevation map too", "s", hilly),
        Row("file to file, with both maps: peak memory", "MB", megabytes, target=1000),
        Row("file to file, with both maps: time", "s", seconds),
        Row("atmospheric terms at a time between soundings", "µs", bulk / times.size * 1e6),
    ]
