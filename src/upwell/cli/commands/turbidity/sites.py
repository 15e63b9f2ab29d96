"""The commands of `upwell turbidity` that are about single places."""

import calendar
from pathlib import Path
from typing import Any

import click

from upwell._files import input_files
from upwell.cli import options
from upwell.cli.commands._surface import pairs
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import print_columns, print_table, progress_bars
from upwell.cli.types import TIME, Degrees
from upwell.errors import InputError, MissingExtraError

_TABLES = (".csv", ".xlsx")
_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}
_ATTRIBUTES = {
    "altitude": {"standard_name": "surface_altitude", "units": "m"},
    "linke_turbidity": {"units": "1"},
    "ghi": {"units": "W m-2"},
    "dni": {"units": "W m-2"},
    "apparent_elevation": {"units": "degree"},
}
_map = click.option(
    "--map",
    "map_file",
    type=options.PATH,
    help="The map of turbidity, in netCDF, GeoTIFF or pvlib's layout. Default: the published one.",
)


class _Stamps:
    """Times as text. Only those that are printed are formatted."""

    def __init__(self, times: Any, form: str) -> None:
        self._times, self._form = times, form

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, row: int) -> str:
        return f"{self._times[row]:{self._form}}"


def _described(series: Any) -> Any:
    """A dataset made from a DataFrame, with the CF attributes that it does not have yet."""
    from upwell.schema.attributes import described

    for name in _ATTRIBUTES.keys() & series.variables.keys():
        series[name].attrs = _ATTRIBUTES[name] | series[name].attrs
    return described(series)


@click.command(context_settings=_NEGATIVE_NUMBERS)
@click.argument("latitude", type=Degrees(90), required=False)
@click.argument("longitude", type=Degrees(360), required=False)
@click.option(
    "--sites", type=options.PATH, help="A table of latitude, longitude and, if you like, station and altitude."
)
@click.option("--altitude", type=float, metavar="M", help="Scale the values to this height. Default: the cell's.")
@options.encoding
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
    has_place, has_nothing = longitude is not None, latitude is None
    if not ((has_place and sites is None) or (has_nothing and sites is not None)):
        raise click.UsageError("give either LATITUDE and LONGITUDE, or --sites")
    import numpy as np

    from upwell import io, turbidity
    from upwell.turbidity.files.linke_stations import MONTH_NAMES, read_sites, station_dataset

    inputs = [path for path in (sites, map_file) if path]
    check_outputs(output, inputs=inputs)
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
    heights = [height if np.isnan(height) else round(height) for height in found["elevation"].values.tolist()]
    columns: dict[str, Any] = {"station": names} if names.any() else {}
    columns |= {"latitude": north, "longitude": east, "altitude": heights}
    print_columns(columns | dict(zip(months, found.values.T, strict=True)))


@click.command("clear-sky", context_settings=_NEGATIVE_NUMBERS)
@click.argument("latitude", type=Degrees(90))
@click.argument("longitude", type=Degrees(360))
@click.option("--start", type=TIME, required=True, metavar="YYYY-MM-DD", help="The first local day.")
@click.option("--end", type=TIME, metavar="YYYY-MM-DD", help="The last day. Default: the first.")
@click.option(
    "--timezone", default="UTC", show_default=True, help="The time zone of the days, such as +01:00 or Europe/Zurich."
)
@click.option(
    "--step",
    type=click.IntRange(1, 1440),
    default=60,
    show_default=True,
    metavar="MIN",
    help="The step between the times.",
)
@click.option("--daily", is_flag=True, help="Give each day's sums in Wh/m2, not instants in W/m2.")
@click.option(
    "--turbidity",
    "value",
    type=click.FloatRange(0, 20),
    help="The Linke turbidity at the site's height. Default: the map's.",
)
@click.option(
    "--altitude", type=float, metavar="M", help="The site's height. Default: the map's, or 0 with --turbidity."
)
@_map
@options.output
@options.plot
@click.pass_obj
def clear_sky(
    line: str,
    latitude: float,
    longitude: float,
    start: Any,
    end: Any,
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
    from upwell import io, turbidity

    inputs = [map_file] if map_file else []
    check_outputs(output, plot=plot, inputs=inputs)
    when: dict[str, Any] = {"timezone": timezone, "step_minutes": step, "daily": daily}
    table = turbidity.clear_sky_series(
        latitude, longitude, start, end, **when, linke_turbidity=value, altitude=altitude, map=map_file
    )
    times, height = table.index, table.attrs["altitude"]
    unit, form = ("Wh/m2", "%Y-%m-%d") if daily else ("W/m2", "%Y-%m-%d %H:%M%z")
    headings = {name: f"{name} ({unit})" for name in table.columns[:4]}
    if output:
        result = table.set_axis((times if daily else times.tz_convert(None)).rename("time")).to_xarray()
        for name in headings:
            result[name].attrs["units"] = "W h m-2" if daily else "W m-2"
        result = _described(result.assign_coords(latitude=latitude, longitude=longitude, altitude=height))
        if output.suffix.lower() in _TABLES:
            result = result.rename(headings)
            result = result.assign_coords(time=times.strftime(form)).rename(time="date") if daily else result
        io.write(result.assign_attrs(io.provenance(command=line, inputs=inputs)), output)
    else:
        rounded = {heading: table[name].to_numpy().round().astype(int) for name, heading in headings.items()}
        print_columns({"time": _Stamps(times, form), **rounded, "turbidity": table["linke_turbidity"].to_numpy()})
    if plot:
        from upwell.plots.saving import save_figure
        from upwell.plots.turbidity import clear_sky_figure

        save_figure(clear_sky_figure(table, unit="Wh m⁻² a day" if daily else "W m⁻²"), plot)


def _print_sites(result: Any, reference: Any) -> None:
    columns = ["linke_turbidity", "sea_level", "standard_deviation", "lower_quartile", "upper_quartile"]
    columns += ["count", "days", "rejected", "main_filter"]
    table = result[columns].to_dataframe(["station", "month"]).assign(map=reference)
    table = table[table["count"] + table["rejected"] > 0]
    rows = (
        [name, method, calendar.month_abbr[month], value, mapped, *rest]
        for (name, month), method, mapped, value, *rest in table[["method", "map", *columns]].itertuples()
    )
    header = [
        "station",
        "method",
        "month",
        "turbidity",
        "map",
        "sea level",
        "deviation",
        "25 %",
        "75 %",
        *columns[5:-1],
        "mostly as",
    ]
    print_table(header, rows, shorten=True)


@click.command()
@options.files
@click.option(
    "--method",
    type=click.Choice(["auto", "beam", "daily", "aerosol"]),
    default="auto",
    show_default=True,
    help="Use the hourly beam, the daily global radiation, or aerosol and water. auto tries beam, aerosol, daily.",
)
@click.option("--latitude", type=float, help="The site's latitude. Default: the file's.")
@click.option("--longitude", type=float, help="The site's longitude, east of Greenwich. Default: the file's.")
@click.option("--altitude", type=float, metavar="M", help="The site's height. Default: the file's.")
@click.option("--timezone", help="The time zone of stamps that name none, such as UTC, +01:00 or Europe/Zurich.")
@click.option(
    "--label", type=click.Choice(["start", "middle", "end"]), help="The part of its interval that a stamp marks."
)
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy"]),
    help="Whether the day or the month is first in dates such as 01/02/2024.",
)
@options.encoding
@click.option(
    "--columns",
    multiple=True,
    metavar="NAME=HEADING[,...]",
    help="The headings of a table's columns, with a unit if need be, as in 'time=Datum,ghi=G (J/cm2)'. "
    "The names are time, date, ghi, dni, dhi, bhi, aod_550, precipitable_water and the like.",
)
@click.option(
    "--min-beam",
    type=click.FloatRange(0, 1000),
    default=200,
    show_default=True,
    metavar="W/M2",
    help="The least direct normal irradiance of a clear hour.",
)
@click.option(
    "--min-clearness",
    type=click.FloatRange(0, 1),
    default=0.7,
    show_default=True,
    help="The least clearness index of a clear hour. Lower it for a turbidity over 7.",
)
@click.option(
    "--min-years",
    type=click.IntRange(min=1),
    default=5,
    show_default=True,
    help="The fewest years of a month that the daily method accepts.",
)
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
    """Monthly turbidity from measurements, beside a map's.

    FILES are of BSRN, SURFRAD, SOLRAD, MIDC, NSRDB, TMY3, EPW, PVGIS, CAMS or AERONET, or plain tables.
    """
    if hours and method not in ("auto", "beam"):
        raise click.UsageError("--hours goes with the beam method")
    import numpy as np

    from upwell import io, turbidity

    inputs = [*input_files(files), *([map_file] if map_file else [])]
    check_outputs(output, hours, plot=plot, inputs=inputs)
    how["columns"] = pairs(how["columns"], "--columns")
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
    if plot:
        from upwell.plots.saving import save_figure
        from upwell.plots.turbidity import site_figure

        save_figure(site_figure(result, reference=reference), plot)
