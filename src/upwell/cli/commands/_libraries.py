"""What the commands `colocate` and `mismatch` share: options, checks and the printed summary of a library."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell._files import input_files
from upwell.cli import options
from upwell.cli.printing import print_columns, print_table, printable
from upwell.errors import InputError, naming

if TYPE_CHECKING:
    import xarray as xr

    from upwell.colocation import Library


class Numbers(click.ParamType):
    """Finite numbers with commas between them; exactly `count`, if that is given."""

    name = "numbers"

    def __init__(self, count: int | None = None) -> None:
        self.count = count

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> tuple[float, ...]:
        try:
            numbers = value if isinstance(value, tuple) else tuple(map(float, value.split(",")))
        except ValueError:
            numbers = (math.nan,)
        if not all(map(math.isfinite, numbers)) or self.count not in (None, len(numbers)):
            self.fail(f"{value!r} is not {self.count or 'a list of'} numbers with commas between them", param, ctx)
        return numbers


MEASUREMENTS = click.Choice(["direct_sun", "sunrise", "sunset"])
library = click.argument("path", metavar="LIBRARY", type=options.PATH)
quantity = click.option(
    "--quantity",
    metavar="NAME",
    help="Use this quantity, such as temperature or wvmr. The default is the library's first.",
)
pressures = click.option(
    "--pressure", type=Numbers(), metavar="HPA[,...]", help="Use these levels. The default is the data's own."
)
min_pairs = click.option(
    "--min-pairs", default=10, show_default=True, help="Leave out a cell with fewer pairs than this."
)
qc = click.option(
    "--qc",
    type=click.Choice(["standard", "arsa", "none"]),
    default="standard",
    show_default=True,
    callback=lambda context, option, name: None if name == "none" else name,
    help="Leave out the values of soundings that these quality rules reject.",
)


def limits(km: float, hours: float) -> Any:
    """The options `--max-distance` and `--max-hours`."""
    distance = click.option(
        "--max-distance",
        "max_distance_km",
        default=km,
        show_default=True,
        metavar="KM",
        help="Pair observations that are up to this far apart.",
    )
    time = click.option(
        "--max-hours", default=hours, show_default=True, metavar="H", help="Pair observations up to this long apart."
    )
    return lambda command: distance(time(command))


def given(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, so that the others keep the function's defaults."""
    return {
        name: value for name, value in settings.items() if (value if isinstance(value, tuple) else value is not None)
    }


def expand(paths: Iterable[Path]) -> list[Path]:
    """The files that the paths stand for, each once. There may be no path."""
    listed = list(paths)
    return list(dict.fromkeys(input_files(listed))) if listed else []


def inputs(paths: Iterable[Path], reading: dict[str, Any]) -> list[Path]:
    """Every file that is read."""
    return list(options.inputs(tuple(expand(paths)), reading))


def read_located(paths: Iterable[Path], reading: Mapping[str, Any], *, levels: bool = False) -> "xr.Dataset":
    """Files of anything with times and positions; with `levels`, of soundings or profiles."""
    from upwell.colocation.matching import has_levels, points_of
    from upwell.colocation.points import read_points

    files = expand(paths)
    dataset = read_points(files, **reading)
    with naming(files[0]):
        points_of(dataset, "it")
    if levels and not has_levels(dataset):
        raise InputError("holds neither soundings nor profiles", files[0])
    return dataset


def write_table(table: "xr.Dataset", output: Path, inputs: Iterable[Path], settings: Mapping[str, Any]) -> None:
    from upwell import io

    io.write(table.assign_attrs(made(inputs, settings)), output)


def made(inputs: Iterable[Path], settings: Mapping[str, Any]) -> dict[str, str]:
    """The record of this run."""
    from upwell import io

    return io.provenance(command=click.get_current_context().obj, inputs=expand(inputs), options=given(settings))


def deliver(built: "Library", output: Path | None, plot: Path | None, **choice: Any) -> None:
    """Write, print and draw a library."""
    quantity = built.pick_quantity(choice.get("quantity"))
    if plot:  # first, since it may refuse the choice
        from upwell.plots.mismatch import library_figure
        from upwell.plots.saving import save_figure

        save_figure(library_figure(built, **choice), plot)
    if output:
        built.write(output, **({"quantity": quantity} if built.kind == "temporal" else {}))
    click.echo(f"{built.kind} library of {', '.join(built.quantities)}")
    if rejected := built.attrs.get("values_rejected"):
        click.echo(f"temperatures and humidities that quality control left out: {rejected:,}")
    _SUMMARIES[built.kind](built, quantity)


def print_some(table: "xr.Dataset", headings: Mapping[str, str], decimals: int = 3) -> None:
    """Those of the variables that the table has, with whole numbers as such; of many rows, some evenly spaced."""
    import numpy as np

    headings = {name: heading for name, heading in headings.items() if name in table.variables}
    columns = [table[name].values for name in headings]
    columns = [x.astype("datetime64[s]") if x.dtype.kind == "M" else x for x in columns]
    columns = [
        x.astype(int) if x.dtype.kind == "f" and np.all((np.abs(x) < 1e15) & (x == x.round())) else x for x in columns
    ]
    print_columns(dict(zip(headings.values(), columns, strict=True)), decimals)


def _count_missing(values: "xr.DataArray") -> None:
    if missing := int(values.isnull().sum()):
        click.echo(f"{missing:,} of {values.size:,} cells have too few pairs")


def _temporal(built: Any, quantity: str) -> None:
    table = built.tables[quantity]
    if "launches" in built.attrs:
        click.echo(f"{built.attrs['launches_paired']:,} of {built.attrs['launches']:,} launches are in a pair")
    rows = built.summary(quantity).stack(row=("station", "pressure"))
    rows = rows.isel(row=rows["pairs"].values > 0)
    click.echo(f"{quantity}, whole year ({table['rate'].attrs['units']}), as root mean squares over the launch times")
    headings = {"station": "station", "step": "step h", "pressure": "hPa", "pairs": "pairs"}
    print_some(rows, headings | {"mean": "mean rate", "spread": "spread of one pair"})
    _count_missing(table["rate"])


def _profile(built: "Library", quantity: str) -> None:
    table = built.tables[quantity]
    headings = {"pressure": "hPa", "count": "pairs", "bias": "bias", "total": "total", "adjusted": "adjusted"}
    headings |= {"vertical_smoothing": "vertical smoothing"}
    click.echo(f"{quantity} ({table['uncertainty'].attrs['units']})")
    print_some(table, headings)
    _count_missing(table["uncertainty"])


def _ozone(built: "Library", quantity: str) -> None:
    click.echo(f"{printable(built.attrs['station'])}, {printable(built.attrs.get('period', ''))}")
    if "variability" in built.tables:
        click.echo("natural variability, whole year (DU)")
        _print_grid(built.tables["variability"]["std"].sel(season="all").isel(distance=slice(None, None, 4)))
    for name, table in built.tables.items():
        if missing := int((table["count"] < built.attrs["min_pairs"]).sum()):
            click.echo(f"{name}: {missing:,} of {table['count'].size:,} cells have too few fields")


def _aerosol(built: "Library", quantity: str) -> None:
    sampling = built.tables["sampling"]
    click.echo(f"{built.tables['matches']['lat'].size:,} matches; standard deviation of AOD at 555 nm around them")
    print_some(sampling, {"window": "± hours", "temporal_count": "matches", "temporal": "temporal"})
    if sampling["spatial_count"].any():
        print_some(sampling, {"radius": "km", "spatial_count": "matches", "spatial": "spatial"})
    if "pairs" in built.tables:
        click.echo("root mean square difference of two observations")
        _print_grid(built.tables["pairs"]["uncertainty"], 3)
        _count_missing(built.tables["pairs"]["uncertainty"])


def _print_grid(table: "xr.DataArray", decimals: int = 2) -> None:
    table = table.isel(hours=slice(None, None, -(-table.sizes["hours"] // 7))).transpose("distance", "hours")
    rows = [(f"{km:.4g}", *row) for km, row in zip(table["distance"].values.tolist(), table.values, strict=True)]
    print_table(["km", *(f"{hours:.3g} h" for hours in table["hours"].values)], rows, decimals)


_SUMMARIES = {"temporal": _temporal, "profile": _profile, "ozone": _ozone, "aerosol": _aerosol}
