"""The commands of `upwell mismatch` that use a library."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli import options
from upwell.cli.commands import _libraries as shared
from upwell.cli.commands._libraries import Numbers, expand, print_some
from upwell.cli.printing import progress_bars
from upwell.errors import InputError, UpwellWarning

if TYPE_CHECKING:
    from upwell.colocation import Library


def _where(command: Any) -> Any:
    """The options that choose a part of a library."""
    for option in (
        click.option("--day/--night", default=None, help="For a profile library. Default: by time and position."),
        click.option("--position", type=Numbers(2), metavar="LAT,LON", help="Chooses the site, and day or night."),
        click.option("--station", metavar="NAME", help="Chooses the site."),
        click.option("--time", metavar="UTC", help="Such as 2024-07-01T12:00. Default: all seasons and hours."),
        click.option("--pressure", type=Numbers(), metavar="HPA[,...]", help="For a library by level."),
        shared.quantity,
    ):
        command = option(command)
    return command


def _chosen(position: tuple[float, float] | None, time: str | None, **where: Any) -> dict[str, Any]:
    """Those options as `Library.lookup` takes them."""
    from datetime import UTC, datetime

    import numpy as np

    if time is not None:
        try:
            moment = datetime.fromisoformat(time)
        except ValueError:
            raise click.BadParameter(f"{time!r} is not like 2024-07-01T12:00", param_hint="--time") from None
        where["time"] = np.datetime64((moment.astimezone(UTC) if moment.tzinfo else moment).replace(tzinfo=None), "s")
    where |= dict(zip(("latitude", "longitude"), position or (), strict=False))
    return {name: value for name, value in where.items() if value is not None}


@click.command()
@shared.library
@click.option("--distance", type=Numbers(), default="0", metavar="KM[,...]", help="Default: 0.")
@click.option("--hours", type=Numbers(), default="0", metavar="H[,...]", help="Second less first. Default: 0.")
@_where
@click.option(
    "--queries",
    type=options.PATH,
    metavar="TABLE",
    help="A row a query, with any of the columns distance, hours, pressure, time, station, latitude and longitude.",
)
@click.option("--target", type=float, metavar="U", help="Temporal: the launches whose mean has this uncertainty.")
@click.option("--measurement", type=shared.MEASUREMENTS, help="Ozone: co-location uncertainty of this instrument.")
@click.option(
    "--offset", type=Numbers(2), metavar="NORTH,EAST", help="With --measurement: the satellite's, in degrees."
)
@options.reading
@options.output
def lookup(
    path: Path,
    distance: tuple[float, ...],
    hours: tuple[float, ...],
    quantity: str | None,
    queries: Path | None,
    target: float | None,
    measurement: str | None,
    offset: tuple[float, float] | None,
    reading: dict[str, Any],
    output: Path | None,
    **where: Any,
) -> None:
    """The mismatch uncertainty at every combination of the distances, hours and levels."""
    import numpy as np
    import xarray as xr

    from upwell.colocation import read_library
    from upwell.colocation.libraries.library import UNITS
    from upwell.colocation.points import read_queries

    inputs = expand([path, *([queries] if queries else [])])
    shared.check_outputs(output, None, inputs)
    library = read_library(path)
    quantity, where = library.pick_quantity(quantity), _chosen(**where)
    if library.kind == "temporal" and any(distance):
        raise click.UsageError("a temporal library knows no distance: leave out --distance")
    if target is not None and library.kind != "temporal":
        raise click.UsageError("--target needs a temporal library")
    if (measurement or offset) and not (measurement and library.kind == "ozone" and distance == (0,)):
        raise click.UsageError("--measurement needs an ozone library, and takes --offset in place of --distance")
    reading.pop("stations", None)  # a query gives its own position
    rows = read_queries(queries, **reading) if queries else {}
    if np.any(rows.get("distance_km", 0) > 0):
        if measurement:
            raise InputError("has distances, but --measurement takes --offset in their place", queries)
        if library.kind == "temporal":
            warnings.warn(f"{queries}: a temporal library does not count the distances", UpwellWarning, stacklevel=1)
    axes = {"distance_km": distance, "hours": hours, "pressure": where.pop("pressure", library.pressures(quantity))}
    axes = {name: values for name, values in axes.items() if values is not None and name not in rows}
    row, *grids = np.meshgrid(range(len(next(iter(rows.values()), [0]))), *axes.values(), indexing="ij")
    asked = {name: values[row.ravel()] for name, values in rows.items()} | dict(
        zip(axes, map(np.ravel, grids), strict=True)
    )
    found = _answers(library, quantity, where | asked, target, measurement, offset or (0, 0))
    units = {
        "distance_km": "km",
        "hours": "h",
        "pressure": "hPa",
        "launches": "1",
        **dict.fromkeys(("smoothing_bias", "smoothing"), "%"),
    }
    units = dict.fromkeys(found, UNITS[quantity]) | units
    columns = {
        name.removesuffix("_km"): (
            "query",
            np.broadcast_to(values, row.size),
            {"units": units[name]} if name in units else {},
        )
        for name, values in (asked | found).items()
    }
    table = xr.Dataset(columns, attrs={"quantity": quantity})
    if output:
        settings = {"target": target, "measurement": measurement, "offset": offset}
        shared.write_table(table, output, inputs, where | settings)
        return
    headings = {
        name: f"{name.replace('_', ' ')} {about.get('units', '')}".removesuffix(" 1")
        for name, (*_, about) in columns.items()
    }
    click.echo(quantity)
    print_some(table, headings)


def _answers(
    library: "Library",
    quantity: str,
    where: dict[str, Any],
    target: float | None,
    measurement: str | None,
    offset: tuple,
) -> dict[str, Any]:
    """The uncertainty, and what else this kind of library can say."""
    from upwell import colocation

    if isinstance(library, colocation.OzoneLibrary) and measurement:
        north, east = offset
        site = {name: where.get(name) for name in ("time", "latitude", "longitude", "station")}
        bias, spread = library.colocation(north, east, where["hours"], measurement=measurement, **site)
        found = {"uncertainty": spread, "bias": bias}
        if "time" in where:
            found["smoothing_bias"], found["smoothing"] = library.smoothing(where["time"], measurement=measurement)
        return found
    found = {"uncertainty": library.lookup(quantity=quantity, **where)}
    if isinstance(library, colocation.TemporalLibrary):
        where = {name: values for name, values in where.items() if name != "distance_km"}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UpwellWarning)  # the look-up has given them
            if "time" in where:
                found["bias"] = library.bias(quantity=quantity, **where)
            if target is not None:
                found["launches"] = library.launches_needed(target, quantity=quantity, **where)
    elif isinstance(library, colocation.ProfileLibrary):
        found["vertical_smoothing"] = library.vertical_smoothing(where["pressure"], quantity=quantity)
    elif isinstance(library, colocation.AerosolLibrary) and library.tables["sampling"]["spatial"].count():
        found["sampling"] = library.sampling(where["distance_km"], abs(where["hours"]))
    return found


@click.command()
@shared.library
@click.option("--uncertainty", required=True, type=float, metavar="U", help="The most that a pair may have.")
@_where
@options.output
def criteria(path: Path, uncertainty: float, output: Path | None, **where: Any) -> None:
    """The widest distances and times that meet a wanted uncertainty, at all of the levels."""
    from upwell.colocation import read_library, widest_criteria

    shared.check_outputs(output, None, expand([path]))
    where = _chosen(**where)
    choices = widest_criteria(read_library(path), uncertainty, **where)
    if output:
        shared.write_table(choices, output, [path], where | {"uncertainty": uncertainty})
    if not choices.sizes["choice"]:
        click.echo(f"no limits within the library meet {uncertainty:g}")
    elif not output:
        print_some(choices, {"max_distance": "max km", "max_hours": "max hours", "uncertainty": "uncertainty"})


@click.command()
@shared.library
@shared.quantity
@click.option("--station", metavar="NAME", help="The site to draw. Default: the first.")
@click.option("--pressure", type=float, metavar="HPA", help="The level to draw. Default: the nearest to 930.")
@click.option("-o", "--output", type=options.PATH, help="Write it again, for example as workbooks.")
@options.plot
def show(path: Path, output: Path | None, plot: Path | None, **choice: Any) -> None:
    """Summarise a library, draw it, or convert it."""
    from upwell.colocation import read_library

    library = read_library(path)
    shared.check_outputs(output, plot, [path], type(library))
    shared.deliver(library, output, plot, **choice)


@click.command()
@shared.library
@options.files
@shared.quantity
@options.reading
@options.output
def smooth(
    path: Path, files: tuple[Path, ...], quantity: str | None, reading: dict[str, Any], output: Path | None
) -> None:
    """Sondes as the retrievals of a profile library would see them."""
    from upwell.colocation import ProfileLibrary, read_library

    inputs = shared.inputs([path, *files], reading)
    shared.check_outputs(output, None, inputs)
    if not isinstance(library := read_library(path), ProfileLibrary):
        raise InputError("is not a profile library", path)
    values = library.smoothed(shared.read_located(files, reading, levels=True), quantity=quantity)
    if output:
        shared.write_table(values.to_dataset(), output, inputs, {"quantity": quantity})
    else:
        click.echo(f"the first of {values.sizes['profile']:,} soundings")
        print_some(values[0].to_dataset(), {"pressure": "hPa", str(values.name): f"{values.name} {values.units}"})


@click.command()
@shared.library
@options.files
@options.instruments
@click.option("--distance", "distance_km", default=0.0, show_default=True, metavar="KM")
@click.option("--hours", default=0.0, show_default=True, metavar="H", help="The satellite's time less the sounding's.")
@click.option("--correlation-length", type=float, help="Of mismatch between levels, in ln p. Default: 0.2.")
@options.zenith
@options.reading
@options.data
@options.threads
@options.output
def radiance(
    path: Path,
    files: tuple[Path, ...],
    instruments: tuple[str, ...],
    zenith_angle: float | None,
    reading: dict[str, Any],
    data: Path | None,
    threads: int | None,
    output: Path | None,
    **settings: Any,
) -> None:
    """A temporal or profile library's mismatch in each channel's brightness temperature, for these soundings."""
    import xarray as xr

    import upwell
    from upwell.colocation import radiance_mismatch, read_library
    from upwell.colocation.matching import has_levels
    from upwell.schema import is_soundings

    inputs, settings = shared.inputs([path, *files], reading), shared.given(settings)
    shared.check_outputs(output, None, inputs)
    library, profiles = read_library(path), upwell.read(expand(files), **reading)
    if library.kind not in ("temporal", "profile"):
        raise InputError("is not a temporal or a profile library", path)
    if library.kind == "temporal" and settings["distance_km"]:
        raise click.UsageError("a temporal library knows no distance: leave out --distance")
    if not has_levels(profiles) or not profiles.sizes["profile"]:
        raise InputError("holds neither soundings nor profiles", files[0])
    parts = []
    with progress_bars() as progress, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* radiances lie mostly outside")  # counted below, for all batches
        if is_soundings(profiles):
            profiles = upwell.soundings.complete(profiles, threads=threads, progress=progress)
        view: dict[str, Any] = {
            "zenith_angle": zenith_angle,
            "data": data,
            "threads": threads,
            "jacobians": ["temperature", "h2o"],
        }
        first, size = 0, 8
        while first < profiles.sizes["profile"]:  # in batches, since a spectrum's Jacobians are large
            progress("simulating", first, profiles.sizes["profile"])
            batch = profiles.isel(profile=slice(first, first + size))
            parts.append(
                radiance_mismatch(upwell.simulate(batch, instruments, **view), library, profiles=batch, **settings)
            )
            first, size = first + size, max(1, 100_000 // parts[0].sizes["channel"])
    result = xr.concat(parts, "profile", coords="minimal", compat="override")
    if output:
        shared.write_table(result, output, inputs, settings | {"zenith_angle": zenith_angle})
    else:
        click.echo("mean over the profiles (K)")
        names = {"mismatch_uncertainty": "mismatch", "mismatch_uncertainty_temperature": "from temperature"}
        names |= {"mismatch_uncertainty_h2o": "from humidity", "mismatch_coverage": "coverage"}
        print_some(result.mean("profile"), {"channel": "channel", **names})
    values = result["mismatch_uncertainty"]
    if lacking := int(values.isnull().sum()):
        click.echo(f"{lacking:,} of {values.size:,} radiances have none: rejected, or mostly outside the library")
