"""Daily total ozone in the extended CSV of the World Ozone and Ultraviolet Radiation Data Centre."""

import re

import numpy as np
import xarray as xr

from upwell.io.core.sources import Source
from upwell.io.soundings import woudc
from upwell.io.tables.table import position
from upwell.physics.geodesy import wrap_longitude
from upwell.schema.attributes import describe, header


def matches(source: Source) -> bool:
    return woudc.matches(source) and re.search(r'(?im)^"?WOUDC\W+TotalOzone\b', source.head_text) is not None


def read(source: Source) -> xr.Dataset:
    """Each day's column, at the mean time of its measurements; where the file has none, at local noon."""
    text = source.text()
    days = woudc.section(source, text, "DAILY", "Date", "ColumnO3")
    place = woudc.section(source, text, "LOCATION", "Latitude", "Longitude")
    platform = woudc.section(source, text, "PLATFORM", "ID", "Name")
    latitude, longitude = (
        position(place.column("Latitude"), -90, 90)[0],
        position(place.column("Longitude"), -180, 360)[0],
    )
    hours = column.numbers() if (column := days.find("UTC_Mean")) else np.full(len(days), np.nan)
    hours = np.where(np.abs(hours - 12) <= 36, hours, 12 - np.nan_to_num(wrap_longitude(longitude)) / 15)
    time = days.column("Date").times() + np.round(3600 * hours).astype("timedelta64[s]")
    names = [str(column.text()[0]) for column in map(platform.find, ("Name", "GAW_ID", "ID")) if column]
    site = {"station": next(filter(None, names), ""), "latitude": latitude, "longitude": longitude}
    return xr.Dataset(
        {"total_ozone": ("point", days.column("ColumnO3").numbers(), describe("daily mean of total ozone", "DU"))},
        {"time": ("point", time), **{name: ("point", np.full(time.size, value)) for name, value in site.items()}},
        header(source="WOUDC total ozone"),
    )
