"""Printing radiances."""

from typing import TYPE_CHECKING

import click

from upwell.cli.printing import print_table

if TYPE_CHECKING:
    import xarray as xr

    from upwell.transfer.tally import Tally

SHOWN_PROFILES, _SHOWN_CHANNELS = 4, 24


def summary(tally: "Tally") -> str:
    """One line of counts."""
    flags = ", ".join(f"{name} {count:,}" for name, count in tally.flags.most_common())
    counts = f"{tally.rows:,} read, {tally.simulated:,} simulated, {tally.rows - tally.simulated:,} rejected"
    return f"{counts}; flags: {flags}" if flags else counts


def _flagged(rows: "xr.Dataset") -> list[str]:
    """For each channel, the names of the bits of `channel_flag` that any of the rows has."""
    flag = rows["channel_flag"]
    bits = list(zip(flag.attrs["flag_meanings"].split(), flag.attrs["flag_masks"], strict=True))
    return [" ".join(name for name, bit in bits if (values & bit).any()) for values in flag.values.T]


def print_rows(rows: "xr.Dataset") -> None:
    """One profile's terms, or the brightness temperatures of a few."""
    import numpy as np

    channels = np.unique(np.linspace(0, rows.sizes["channel"] - 1, _SHOWN_CHANNELS).round().astype(int))
    shown = rows.isel(profile=slice(SHOWN_PROFILES), channel=channels)
    if rows.sizes["profile"] == 1:
        names = {
            "brightness_temperature": "brightness K",
            "brightness_temperature_uncertainty_random": "random K",
            "brightness_temperature_uncertainty_systematic": "systematic K",
            "radiance": "radiance",
            "transmittance": "transmittance",
            "completed_fraction": "from above the sonde",
        }
        columns = {header: shown[name].values[0] for name, header in names.items() if name in shown}
    else:
        times = shown["time"].values if "time" in shown.variables else ["NaT"] * shown.sizes["profile"]
        headers = [
            f"#{row} {str(t)[:13]}".removesuffix(" NaT") for row, t in zip(shown["row"].values, times, strict=True)
        ]
        columns = dict(zip(headers, shown["brightness_temperature"].values, strict=True))
        click.echo(f"Brightness temperature (K) of the first {len(headers)} simulated; -o writes them all")
    if any(flagged := _flagged(shown)):
        columns["flagged for"] = np.array(flagged)
    print_table(["channel", *columns], zip(shown["channel"].values, *columns.values(), strict=True), decimals=3)
    if len(channels) < rows.sizes["channel"]:
        click.echo(f"({len(channels)} of {rows.sizes['channel']:,} channels)")
