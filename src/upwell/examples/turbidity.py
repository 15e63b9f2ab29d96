"""Constructed measurements of sunlight, and a constructed world for a map of turbidity."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from upwell._netcdf import write_encoded
from upwell.physics import solar_position

PLACE = {"latitude": 46.8, "longitude": 6.9, "altitude": 500.0}


def sunlight() -> pd.DataFrame:
    """Five constructed June days at `PLACE`, of which the third is overcast.

    Returns
    -------
    pandas.DataFrame
        `ghi`, `dni` and `dhi` in W m⁻², every ten minutes.
    """
    times = pd.date_range("2024-06-10 00:05", periods=720, freq="10min")
    elevation = solar_position(times.to_numpy(), PLACE["latitude"], PLACE["longitude"]).apparent_elevation
    sine, day = np.maximum(np.sin(np.radians(elevation)), 0), np.arange(times.size) // 144
    depth = np.array([0.33, 0.36, 9.0, 0.40, 0.35])[day]  # of the beam at the zenith
    beam = np.where(sine > 0, 1325 * np.exp(-depth / np.maximum(sine, 0.01) ** 0.72), 0)
    diffuse = np.where(day == 2, 300 * sine, 130 * sine**0.6)
    return pd.DataFrame({"ghi": beam * sine + diffuse, "dni": beam, "dhi": diffuse}, times.tz_localize("UTC")).round(1)


def background() -> xr.Dataset:
    """A constructed world on cells of 4°: a turbidity that is highest in the tropics and in summer, and flat ground.

    Returns
    -------
    xarray.Dataset
        `linke_turbidity` over `month`, `latitude` and `longitude`, and `elevation` in m.
    """
    coords = {"month": np.arange(1, 13), "latitude": np.arange(88.0, -90, -4), "longitude": np.arange(-178.0, 180, 4)}
    world = xr.Dataset(coords=coords, attrs={"comment": "constructed, not measured"})
    north, flat = np.radians(world["latitude"]), 0 * world["longitude"]
    season = np.cos(2 * np.pi * (world["month"] - 7) / 12)
    turbidity = season * 0.6 * np.sin(north) + 2 + 2.2 * np.cos(north) ** 2 + flat
    return world.assign(linke_turbidity=turbidity, elevation=(0 * north + flat).assign_attrs(units="m"))


def write_files(folder: Path) -> None:
    """Write `sunlight.csv`, `background.nc` and `turbidity-stations.csv`.

    Parameters
    ----------
    folder
        An existing folder.
    """
    sunlight().assign(**PLACE).to_csv(folder / "sunlight.csv", index_label="time")
    write_encoded(background(), folder / "background.nc", {})
    lines = ["station,latitude,longitude,altitude,jan,feb,mar,apr,may,jun,jul,aug,sep,oct,nov,dec"]
    for name, latitude, longitude, mean in (
        ("A", 47, 7, 3.6),
        ("B", 48, 12, 3.9),
        ("C", 44, 5, 3.4),
        ("D", 14, 2, 5.5),
    ):
        months = mean + 0.5 * np.cos(2 * np.pi * (np.arange(1, 13) - 7) / 12)
        lines.append(",".join([name, str(latitude), str(longitude), "0", *(f"{value:.1f}" for value in months)]))
    (folder / "turbidity-stations.csv").write_text("\n".join(lines) + "\n")
