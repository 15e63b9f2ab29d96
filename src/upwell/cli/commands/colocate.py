"""`upwell colocate`: pairs of two sets of observations, and whether they agree."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli import options
from upwell.cli.commands import _libraries as shared
from upwell.cli.commands._libraries import print_some
from upwell.cli.outputs import check_outputs
from upwell.cli.printing import progress_bars

if TYPE_CHECKING:
    import xarray as xr


@click.command()
@click.argument("a", type=options.PATH)
@click.argument("b", type=options.PATH)
@shared.limits(100.0, 3.0)
@click.option(
    "--nearest",
    is_flag=True,
    help="Keep only the nearest pair of each observation of A. Distance and time each count as a share of its limit.",
)
@click.option(
    "--drift-pressure",
    default=500.0,
    show_default=True,
    metavar="HPA",
    help="Match a balloon where it passed this level.",
)
@click.option("--no-drift", is_flag=True, help="Match soundings at their release.")
@click.option(
    "--library",
    "path",
    type=options.PATH,
    help="Add the mismatch from this library of `upwell mismatch`, and test the agreement.",
)
@shared.quantity
@shared.pressures
@click.option(
    "--uncertainty-a", type=float, metavar="U", help="Give A this standard uncertainty. The default is its own, else 0."
)
@click.option(
    "--uncertainty-b", type=float, metavar="U", help="Give B this standard uncertainty. The default is its own, else 0."
)
@click.option(
    "--coverage-factor",
    default=2.0,
    show_default=True,
    help="Let two values agree within this many standard uncertainties.",
)
@click.option(
    "--measurement", type=shared.MEASUREMENTS, help="Include the smoothing of this way in which A measures ozone."
)
@click.option(
    "--retrievals",
    type=click.Choice(["a", "b", "none"]),
    help="Take this side's table for retrieved profiles, not balloons. By default that is told from the content.",
)
@options.reading
@options.threads
@options.output
@options.plot
def command(
    a: Path,
    b: Path,
    no_drift: bool,
    path: Path | None,
    reading: dict[str, Any],
    output: Path | None,
    plot: Path | None,
    **settings: Any,
) -> None:
    """Pair observations by distance and time, and test whether they agree.

    A, the ground's side, and B are each a file, a folder or a quoted pattern: soundings, profiles, satellite pixels,
    AERONET, MODIS, WOUDC's total ozone, or netCDF or a table with time, latitude and longitude.
    `upwell mismatch criteria` gives the widest limits that meet a wanted uncertainty.
    """
    from upwell.colocation import colocate, read_library

    inputs = shared.inputs([a, b, *([path] if path else [])], reading)
    check_outputs(output, plot=plot, inputs=inputs)
    library = read_library(path) if path else None
    settings |= {"drift_pressure": None} if no_drift else {}
    first = shared.read_located([a], reading)
    second = first if a == b else shared.read_located([b], reading)
    with progress_bars() as progress:
        pairs = colocate(first, second, library=library, progress=progress, **settings)
    if output:
        shared.write_table(pairs, output, inputs, settings)
    elif pairs.sizes["pair"]:
        _print_pairs(pairs)
    _print_counts(pairs, first, second)
    if library and library.kind == "temporal":
        click.echo("a temporal library counts the time between the two, and not the distance")
    if plot:
        from upwell.plots.pairs import pair_figure
        from upwell.plots.saving import save_figure

        save_figure(pair_figure(pairs), plot)


def _print_pairs(pairs: "xr.Dataset") -> None:
    headings = {"index_a": "A", "index_b": "B", "station_a": "station", "time_a": "time of A"}
    headings |= {"distance": "km", "time_difference": "hours"}
    results = {"mismatch_uncertainty": "mismatch", "difference": "B - A", "total_uncertainty": "total uncertainty"}
    if "pressure" in pairs.dims:
        from upwell.colocation import agreement_by_level

        click.echo(f"{pairs.attrs['quantity']} ({pairs['mismatch_uncertainty'].attrs['units']}), root mean squares")
        headings = {"pressure": "hPa", **results, "mean_difference": "mean B - A", "retrieval_bias": "library's bias"}
        pairs, headings = agreement_by_level(pairs), headings | {"tested": "tested", "percent_agreeing": "% agree"}
    else:
        pairs = pairs.copy()
        if "agree" in pairs:
            pairs["agree"] = ("pair", [{0: "no", 1: "yes"}.get(each, "-") for each in pairs["agree"].values.tolist()])
        headings |= {**results, "agree": "agree"}
    print_some(pairs, headings)


def _print_counts(pairs: "xr.Dataset", *sides: "xr.Dataset") -> None:
    import numpy as np

    from upwell.colocation.matching import points_of

    parts = []
    for name, side in zip("ab", sides, strict=True):
        known = points_of(side).known()
        lacking = "" if known.all() else f" ({np.count_nonzero(~known):,} without a time or position)"
        parts.append(f"{np.unique(pairs[f'index_{name}']).size:,} of {known.size:,} in {name.upper()}{lacking}")
    click.echo(f"{pairs.sizes['pair']:,} pairs, from {' and '.join(parts)}")
    if taken := pairs.attrs.get("taken_for_retrievals"):
        click.echo(f"taken for retrieved profiles, not balloons: {taken.upper()}")
    if bounds := int(np.sum(pairs.get("mismatch_is_upper_bound", 0))):
        click.echo(
            f"{bounds:,} values are closer than enough of the library's pairs were: their mismatch is an upper bound"
        )
    if "agree" in pairs:
        agree, tested = int(pairs["agree"].sum()), int(pairs["agree"].count())
        share = f" ({100 * agree / tested:.1f} %)" if tested else ""
        click.echo(f"{agree:,} of {tested:,} values agree{share}; {pairs['agree'].size - tested:,} cannot be tested")
    elif "mismatch_uncertainty" in pairs:
        click.echo(f"agreement is not tested: A and B do not both hold {pairs.attrs['quantity']}")
