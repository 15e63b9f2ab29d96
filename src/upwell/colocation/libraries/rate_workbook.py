"""The workbook of temporal mismatch (GAIA-CLIM D3.6, section 2.3): one parameter, and a worksheet for each site.

A sheet starts with rows of a label and a value. Two blocks follow, `By Launch Time` and `By Season, By Launch Time`.
Each has a row of seasons, a row of launch times, a row of headings, and then a row for each pressure, with three
columns for each season and launch time: the mean rate, its noise, and the number of pairs.
"""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from upwell._files import StrPath, whole_file
from upwell.errors import import_extra
from upwell.io import limits
from upwell.io.core.sources import Source
from upwell.schema.attributes import check_format

PARAMETERS = {
    "temperature": "Temperature",
    "relative_humidity": "Humidity(Water)",
    "relative_humidity_ice": "Humidity(Ice)",
    "wvmr": "MixingRatio",
    "log_wvmr": "LogMixingRatio",
}
_SEASONS = {"all": "All", "DJF": "Winter", "MAM": "Spring", "JJA": "Summer", "SON": "Autumn"}
_OF_SITE = {
    "Site": "station",
    "Period": "period",
    "Local time - UT (h)": "utc_offset",
    "Latitude": "latitude",
    "Longitude": "longitude",
    "Reach (km)": "reach",
    "Launch separation (h)": "step",
}
_OF_LIBRARY = {
    "Data source": "source",
    "Fewest pairs": "min_pairs",
    "Made": "history",
    "upwell_format": "upwell_format",
}
_COLUMNS = ("rate", "noise", "count")
_DIMS = ("station", "season", "launch_hour", "pressure")


def write_rates(table: xr.Dataset, quantity: str, attrs: Mapping[str, Any], path: StrPath) -> None:
    """Write one quantity's table. Text is typed as text, so it is never a formula."""
    openpyxl = import_extra("openpyxl", "excel", "writing a workbook")
    book = openpyxl.Workbook()
    book.remove(book.active)
    for place in range(table.sizes["station"]):
        site = table.isel(station=place)
        sheet = book.create_sheet(re.sub(r"[^\w .-]", "_", str(site["station"].item()))[:26].strip() or "site")
        sheet.column_dimensions["A"].width = 28
        for number, row in enumerate(_rows(site, quantity, attrs), 1):
            for column, value in enumerate(row, 1):
                value = "NaN" if isinstance(value, float) and np.isnan(value) else value
                if isinstance(value, str):
                    sheet.cell(number, column, re.sub(r"[\x00-\x1f]", " ", value)).data_type = "s"
                else:
                    sheet.cell(number, column, value)
    with whole_file(path) as partial:
        book.save(partial)


def _rows(site: xr.Dataset, quantity: str, attrs: Mapping[str, Any]) -> Iterator[list[Any]]:
    yield ["Parameter", PARAMETERS[quantity]]
    yield from ([label, site[name].item()] for label, name in _OF_SITE.items())
    yield from ([label, np.asarray(attrs.get(name, "")).item()] for label, name in _OF_LIBRARY.items())
    units = site["rate"].attrs.get("units", "")
    hours = [hour for hour in site["launch_hour"].values.tolist() if site["count"].sel(launch_hour=hour).any()]
    for title, seasons in (("By Launch Time", ["all"]), ("By Season, By Launch Time", list(_SEASONS)[1:])):
        keys = [(season, hour) for season in seasons for hour in hours]
        yield from ([], [title])
        yield ["Season", *(_SEASONS[season] for season, _ in keys for _ in _COLUMNS)]
        yield ["Launch time (UT)", *(hour for _, hour in keys for _ in _COLUMNS)]
        yield ["Pressure (hPa)", *[f"Rate ({units})", f"Noise ({units})", "Points"] * len(keys)]
        cells = [site[name].sel(season=season, launch_hour=hour).values for season, hour in keys for name in _COLUMNS]
        yield from map(list, zip(*(column.tolist() for column in [site["pressure"].values, *cells]), strict=True))


def read_rates(source: Source) -> tuple[str, xr.Dataset, dict[str, Any]]:
    """The quantity, its table and the library's attributes."""
    openpyxl = import_extra("openpyxl", "excel", "reading a workbook")
    try:
        book = openpyxl.load_workbook(io.BytesIO(source.content()), read_only=True, data_only=True)
        sheets = {sheet.title: _filled_rows(source, sheet) for sheet in book.worksheets}
    except (zipfile.BadZipFile, KeyError, SyntaxError, OSError) as error:
        raise source.error(f"cannot be read as a workbook ({error})") from error
    sites = [_site(source, title, rows) for title, rows in sheets.items() if any(r[0] == "Parameter" for _, r in rows)]
    quantities = {parameter: name for name, parameter in PARAMETERS.items()}
    found = {quantities.get(header["Parameter"]) for _, header in sites}
    if len(found) != 1 or (quantity := found.pop()) is None:
        raise source.error(
            f"is not a workbook of rates: each sheet needs the same Parameter, of {', '.join(quantities)}"
        )
    attrs = {name: sites[0][1][label] for label, name in _OF_LIBRARY.items() if sites[0][1].get(label) is not None}
    check_format(attrs, source.path)
    table = xr.concat([site for site, _ in sites], "station", join="outer", fill_value={"count": 0})
    return quantity, table.reindex(season=list(_SEASONS)).sortby("pressure", ascending=False), attrs


def _filled_rows(source: Source, sheet: Any) -> list[tuple[int, tuple]]:
    if (sheet.max_row or 0) * (sheet.max_column or 0) > limits.TABLE_CELLS:
        raise source.error(f"has over {limits.TABLE_CELLS:,} cells, which is the limit")
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    return [(number, row) for number, row in rows if row and row[0] is not None]


def _site(source: Source, title: str, rows: list[tuple[int, tuple]]) -> tuple[xr.Dataset, dict[str, Any]]:
    header: dict[str, Any] = {}
    cells: dict[tuple[int, int, float], list[float]] = {}
    for number, (label, *rest) in rows:
        if isinstance(label, str):
            header[label.strip()] = rest if label in ("Season", "Launch time (UT)") else next(iter(rest), None)
            continue
        try:
            for at in range(0, sum(name is not None for name in header["Season"]), 3):
                key = list(_SEASONS.values()).index(header["Season"][at]), int(header["Launch time (UT)"][at]) % 24
                rate, noise, count = (float("nan" if value is None else value) for value in rest[at : at + 3])
                cells[(*key, float(label))] = [rate, noise, count if count >= 0 else 0]
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise source.error(f"sheet {title}: the row is not one of rates ({error})", number) from error
    if not cells:
        raise source.error(f"sheet {title} has no rates")
    hours, levels = sorted({key[1] for key in cells}), sorted({key[2] for key in cells})
    values = np.full((3, 1, len(_SEASONS), len(hours), len(levels)), np.nan)
    for (season, hour, level), three in cells.items():
        values[:, 0, season, hours.index(hour), levels.index(level)] = three
    site = xr.Dataset(
        {
            "rate": (_DIMS, values[0]),
            "noise": (_DIMS, values[1]),
            "count": (_DIMS, np.nan_to_num(values[2]).astype("i4")),
        },
        {"season": list(_SEASONS), "launch_hour": hours, "pressure": levels},
    )
    for label, name in _OF_SITE.items():
        try:
            value = str(header[label] or "") if name in ("station", "period") else float(header[label])
        except (KeyError, TypeError, ValueError):
            raise source.error(f"sheet {title} lacks a valid {label}") from None
        site[name] = ("station", [value])
    return site, header
