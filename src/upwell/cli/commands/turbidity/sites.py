"""The commands of `upwell turbidity` that are about single places."""

import calendar
from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import click

from upwell.cli import options
from upwell.cli.printing import print_table, progress_bars
from upwell.errors import InputError, MissingExtraError

_SHOWN = 60
_TABLES = (".csv", ".xlsx")
_MOST_TIMES = 6_000_000
_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}
_DATE = click.DateTime(["%Y-%m-%d"])
_ATTRIBUTES = {
    "time": {"standard_name": "time"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "altitude": {"standard_name": "surface_altitude", "units": "m"},
    "ghi": {"units": "W m-2"},
    "dni": {"units": "W m-2"},
    "apparent_elevation": {"units": "degree"},
}
encoding_option = click.option("--encoding", help="Of text that is neither Unicode nor Windows-1252, such as cp1251.")
_map = click.option(
    "--map",
    "map_file",
    type=options.PATH,
    help="A map in netCDF, GeoTIFF or pvlib's layout. Default: the published one.",
)


class _Degrees(click.ParamType):
    """An argument that may be negative. A mistyped option lands here too, and is named as one."""

    name = "degrees"

    def __init__(self, limit: int) -> None:
        self.limit = limit

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if str(value).startswith("--"):
            raise click.NoSuchOption(value)
        degrees = click.FLOAT(str(value).replace("−", "-").removesuffix(","), param, ctx)
        if not abs(degrees) <= self.limit:
            self.fail(f"{value} is not from -{self.limit} to {self.limit}", param, ctx)
        return degrees


def check_outputs(tables: Iterable[Path | None], plot: Path | None, inputs: Iterable[Path]) -> None:
    """Refuse, before the work, a table or figure that could not be written."""
    from upwell import io

    paths, inputs = [path for path in tables if path], list(inputs)
    for path in paths:
        if path.suffix.lower() not in (".nc", ".nc4", *_TABLES):
            raise InputError("the name must end in .nc, .csv or .xlsx", path)
        io.check_output(path, inputs=inputs)
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("is named for two outputs", paths[-1])
    if plot:
        from upwell.plots.saving import check_figure_path

        check_figure_path(plot)


def save_plot(path: Path | None, figure: str, *arguments: Any, **keywords: Any) -> None:
    """Draw and save a figure of `upwell.plots.turbidity`, if one is wanted. Only then is matplotlib loaded."""
    if path:
        from upwell.plots import saving, turbidity

        saving.save_figure(getattr(turbidity, figure)(*arguments, **keywords), path)


def _described(series: Any) -> Any:
    """A dataset made from a DataFrame, with the CF attributes that it does not have yet."""
    for name in _ATTRIBUTES.keys() & series.variables.keys():
        series[name].attrs = _ATTRIBUTES[name] | series[name].attrs
    return series


def _print_first(header: list[str], rows: Iterable[Any], count: int, decimals: int = 2) -> None:
    print_table(header, [row for row, _ in zip(rows, range(_SHOWN), strict=False)], decimals)
    if count > _SHOWN:
        click.echo(f"... and {count - _SHOWN:,} more rows: -o writes them all")


@click.command(context_settings=_NEGATIVE_NUMBERS)
@click.argument("latitude", type=_Degrees(90), required=False)
@click.argument("longitude", type=_Degrees(360), required=False)
@click.option(
    "--sites", type=options.PATH, help="A table of latitude, longitude and, if you like, station and altitude."
)
@click.option("--altitude", type=float, metavar="M", help="Scale the values to this height. Default: the cell's.")
@encoding_option
@_map
@options.output
@click.pass_obj
def at(
    line: str,
    latitude: float | None,
    longitude: float | None,
    sites: Path | None,
    encoding: str | None,
    altitude: float | None,
    map_file: Path | None,
    output: Path | None,
) -> None:
    """Look up the twelve months at a place (degrees north and east), or at each of a list."""
    if (longitude is None) if sites is None else (latitude is not None):
        raise click.UsageError("give either LATITUDE and LONGITUDE, or --sites")
    import numpy as np

    from upwell import io, turbidity
    from upwell.turbidity.files.linke_stations import MONTH_NAMES, read_sites, station_dataset

    inputs = [path for path in (sites, map_file) if path]
    check_outputs([output], None, inputs)
    single = [np.array([each]) for each in ("", latitude, longitude, np.nan)]
    names, north, east, height = read_sites(sites, encoding=encoding) if sites else single
    found = turbidity.lookup(north, east, map=map_file, altitude=height if altitude is None else altitude)
    if lacking := int(np.isnan(found.values).all(1).sum()):
        if sites is None:
            raise InputError(f"has no value at {latitude:g}, {longitude:g}", map_file)
        click.echo(f"{lacking:,} of {names.size:,} sites have no value in the map", err=True)
    months = [name[:3].lower() for name in MONTH_NAMES]
    if output:
        result = station_dataset(names, north, east, found["elevation"].values, found.values)
        if output.suffix.lower() in _TABLES:
            result = result["linke_turbidity"].round(3).assign_coords(month=months).to_dataset("month")
        io.write(result.assign_attrs(io.provenance(command=line, inputs=inputs)), output)
        return
    first = 0 if names.any() else 1
    places = zip(names, north, east, found["elevation"].values, found.values, strict=True)
    rows = ([name, y, x, z if np.isnan(z) else round(z), *values][first:] for name, y, x, z, values in places)
    _print_first(["station", "latitude", "longitude", "altitude", *months][first:], rows, names.size)


@click.command("clear-sky", context_settings=_NEGATIVE_NUMBERS)
@click.argument("latitude", type=_Degrees(90))
@click.argument("longitude", type=_Degrees(360))
@click.option("--start", type=_DATE, required=True, metavar="YYYY-MM-DD", help="The first day.")
@click.option("--end", type=_DATE, metavar="YYYY-MM-DD", help="The last day. Default: the first.")
@click.option("--timezone", default="UTC", show_default=True, help="Of the days: +01:00 or Europe/Zurich, say.")
@click.option(
    "--step", type=click.IntRange(1, 1440), default=60, show_default=True, metavar="MIN", help="Between times."
)
@click.option("--daily", is_flag=True, help="Give each day's sums in Wh/m2, not instants in W/m2.")
@click.option("--turbidity", "value", type=click.FloatRange(0, 20), help="At the site's height. Default: the map's.")
@click.option("--altitude", type=float, metavar="M", help="Default: the map's, or 0 with --turbidity.")
@_map
@options.output
@options.plot
@click.pass_obj
def clear_sky(
    line: str,
    latitude: float,
    longitude: float,
    start: datetime,
    end: datetime | None,
    timezone: str,
    step: int,
    daily: bool,
    value: float | None,
    altitude: float | None,
    map_file: Path | None,
    output: Path | None,
    plot: Path | None,
) -> None:
    """Global, direct and diffuse irradiance under a clear sky, by the ESRA model."""
    end = end or start
    if not 1900 <= start.year <= end.year <= 2100 or end < start:
        raise click.UsageError("--start and --end must be in order, and from 1900 to 2100")
    if not daily and ((end - start).days + 1) * 1440 / step > _MOST_TIMES:
        raise click.UsageError(f"that is over {_MOST_TIMES:,} times: give a longer --step or fewer days")
    if value is not None and map_file:
        raise click.UsageError("give --turbidity or --map, not both")
    import numpy as np
    import pandas as pd

    from upwell import io, turbidity
    from upwell.turbidity.clock import parse_zone

    inputs, zone = [map_file] if map_file else [], parse_zone(timezone)
    check_outputs([output], plot, inputs)
    if daily:
        times = pd.date_range(start, end, tz="UTC")
    else:
        first, last = (
            pd.Timestamp(day.replace(tzinfo=zone).timestamp(), unit="s") for day in (start, end + timedelta(1))
        )
        times = pd.date_range(first, last, freq=f"{step}min", inclusive="left", tz="UTC").tz_convert(zone)
    linke: Any = value
    if value is None:
        cell = turbidity.lookup(latitude, longitude, map=map_file, altitude=altitude)
        linke = turbidity.lookup_series(times, latitude, longitude, map=map_file, altitude=altitude).to_numpy()
        if (lacking := np.isnan(linke)).any():
            raise InputError(f"has no value at {latitude:g}, {longitude:g} for {times[lacking][0]:%Y-%m-%d}", map_file)
        if np.isnan(cell["elevation"]):
            raise InputError(f"has no terrain: give --altitude for {latitude:g}, {longitude:g}", map_file)
        altitude = float(cell["elevation"])
    height = altitude or 0.0
    if daily:
        table = turbidity.daily_clear_sky(
            times.tz_localize(None), latitude, linke, altitude=height, longitude=longitude
        )
    else:
        table = turbidity.clear_sky(times, latitude, longitude, linke, altitude=height)
    table = table.assign(linke_turbidity=linke)
    unit, form = ("Wh/m2", "%Y-%m-%d") if daily else ("W/m2", "%Y-%m-%d %H:%M%z")
    headings = {name: f"{name} ({unit})" for name in table.columns[:4]}
    if output:
        result = table.set_axis(times.tz_convert(None).rename("time")).to_xarray()
        for name, each in result.data_vars.items():
            each.attrs["units"] = "1" if name == "linke_turbidity" else "W h m-2" if daily else "W m-2"
        result = _described(result.assign_coords(latitude=latitude, longitude=longitude, altitude=height))
        if output.suffix.lower() in _TABLES:
            result = result.rename(headings)
            result = result.assign_coords(time=times.strftime(form)).rename(time="date") if daily else result
        io.write(result.assign_attrs(io.provenance(command=line, inputs=inputs)), output)
    else:
        rows = ([f"{time:{form}}", *map(round, values), last] for time, *values, last in table.itertuples())
        _print_first(["time", *headings.values(), "turbidity"], rows, len(table))
    save_plot(plot, "clear_sky_figure", table, unit="Wh m⁻² a day" if daily else "W m⁻²")


def _print_sites(result: Any, reference: Any) -> None:
    columns = ["linke_turbidity", "sea_level", "standard_deviation", "lower_quartile", "upper_quartile"]
    columns += ["count", "days", "rejected"]
    table = result[columns].to_dataframe(["station", "month"]).assign(map=reference)
    table = table[table["count"] + table["rejected"] > 0]
    rows = (
        [name, method, calendar.month_abbr[month], value, mapped, *rest]
        for (name, month), method, mapped, value, *rest in table[["method", "map", *columns]].itertuples()
    )
    header = ["station", "method", "month", "turbidity", "map", "sea level", "deviation", "25 %", "75 %", *columns[5:]]
    _print_first(header, rows, len(table))


@click.command()
@options.files
@click.option(
    "--method",
    type=click.Choice(["auto", "beam", "daily", "aerosol"]),
    default="auto",
    show_default=True,
    help="From hourly beam, daily global radiation, or aerosol and water. auto: beam, else aerosol, else daily.",
)
@click.option("--latitude", type=float, help="Degrees north. Default: the file's.")
@click.option("--longitude", type=float, help="Degrees east. Default: the file's.")
@click.option("--altitude", type=float, metavar="M", help="Default: the file's.")
@click.option("--timezone", help="Of stamps that name none: UTC, +01:00 or Europe/Zurich, say.")
@click.option(
    "--label", type=click.Choice(["start", "middle", "end"]), help="The part of its interval that a stamp marks."
)
@click.option("--date-order", type=click.Choice(["dmy", "mdy"]), help="Of dates such as 01/02/2024.")
@encoding_option
@click.option("--min-years", type=click.IntRange(min=1), default=5, show_default=True, help="For the daily method.")
@_map
@options.output
@click.option("--hours", type=options.PATH, metavar="OUT.nc|.csv", help="Write each hour, and why it was rejected.")
@options.plot
@click.pass_obj
def site(
    line: str,
    files: tuple[Path, ...],
    method: str,
    min_years: int,
    map_file: Path | None,
    output: Path | None,
    hours: Path | None,
    plot: Path | None,
    **how: Any,
) -> None:
    """Monthly turbidity from BSRN, SURFRAD, AERONET or CSV files, beside a map's."""
    if hours and method not in ("auto", "beam"):
        raise click.UsageError("--hours goes with the beam method")
    import numpy as np

    from upwell import io, turbidity

    inputs = [*files, *([map_file] if map_file else [])]
    check_outputs([output, hours], plot, inputs)
    with progress_bars() as progress:
        result = turbidity.site_turbidity(files, method=method, min_years=min_years, progress=progress, **how)
        hourly = turbidity.hourly_turbidity(files, progress=progress, **how) if hours else None
    try:
        place = result["latitude"].values, result["longitude"].values
        reference = turbidity.lookup(*place, map=map_file, altitude=result["elevation"].values)
    except MissingExtraError:
        if map_file:
            raise
        reference = None
    origin = io.provenance(command=line, inputs=inputs) if output or hours else {}
    if hours and hourly is not None:
        table = _described(hourly.tz_convert(None).to_xarray())
        io.write(table.assign_attrs(origin), hours)
    if output:
        if reference is not None:
            described = {"long_name": "the map's Linke turbidity, at the station's height", "units": "1"}
            result["map"] = ("station", "month"), reference.values, described
        io.write(result.assign_attrs(origin), output)
    else:
        _print_sites(result, np.nan if reference is None else reference.values.ravel())
    if empty := int((result["count"].sum("month") == 0).sum()):
        click.echo(f"no value passed the filters at {empty} of {result.sizes['station']} stations", err=True)
    save_plot(plot, "site_figure", result, reference=reference)
