"""How the commands `surface-temperature` and `backgrounds` print, write and draw their results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from upwell.cli.outputs import check_outputs
from upwell.cli.printing import print_columns, print_table

if TYPE_CHECKING:
    import xarray as xr


def print_rows(dataset: "xr.Dataset", names: Sequence[str] | None = None, decimals: int = 2) -> None:
    """Some variables that lie along one dimension, headed by their names and units."""
    import numpy as np

    columns = {}
    for name in names or [*map(str, dataset.dims), *map(str, dataset.data_vars)]:
        values, units = dataset[name].values, str(dataset[name].attrs.get("units", ""))
        heading = f"{name.replace('_', ' ')} {units if units in ('K', 'm', 'h') else ''}".strip()
        columns[heading] = np.datetime_as_string(values, "m") if values.dtype.kind == "M" else values
    print_columns(columns, decimals)


def print_map(image: "xr.Dataset") -> None:
    """The range of each map, and the count of each flag."""
    import numpy as np

    from upwell.io.images.image import PixelFlag, unit_name

    rows = []
    for name, array in image.drop_vars("flag", errors="ignore").data_vars.items():
        known = array.values[np.isfinite(array.values)].astype(float)
        figures = (known.min(), known.mean(), known.max()) if known.size else (np.nan,) * 3
        rows.append((name, unit_name(array.attrs.get("units", "")), known.size, array.size - known.size, *figures))
    print_table(["map", "unit", "pixels", "without", "minimum", "mean", "maximum"], rows, decimals=3)
    if "flag" in image:
        print_flags({str(flag.name): np.count_nonzero(image["flag"].values & int(flag)) for flag in PixelFlag})


def print_flags(counts: Mapping[str, Any]) -> None:
    if parts := [f"{count:,} {name.lower().replace('_', ' ')}" for name, count in counts.items() if count]:
        click.echo(f"flagged: {', '.join(parts)}")


@dataclass
class Outputs:
    """A command's file and figure. Their names are checked at once, before any long work."""

    inputs: Sequence[Any]
    """Any settings: those that are paths are the input files."""
    output: Path | None
    plot: Path | None = None
    is_image: bool = False

    def __post_init__(self) -> None:
        from upwell.io.images.output import check_image_output

        self.inputs = [each for each in self.inputs if isinstance(each, Path)]
        check = check_image_output if self.is_image else None
        check_outputs(self.output, plot=self.plot, inputs=self.inputs, check=check)

    def write(self, result: "xr.Dataset") -> bool:
        """Write the result with the record of how it was made, if a file was asked for."""
        from upwell import io
        from upwell.io.images import write_image

        if self.output:
            context = click.get_current_context()
            given = {name: value for name, value in context.params.items() if value not in (None, ())}
            made = io.provenance(command=context.obj, inputs=self.inputs, options=given)
            (write_image if self.is_image else io.write)(result.assign_attrs(made), self.output)
        return bool(self.output)

    def draw_image(self, result: "xr.Dataset") -> None:
        if self.plot:
            from upwell.plots import saving, surface

            saving.save_figure(surface.image_figure(result), self.plot)

    def image(self, result: "xr.Dataset") -> None:
        """Write, describe and draw maps."""
        self.write(result)
        print_map(result)
        self.draw_image(result)
