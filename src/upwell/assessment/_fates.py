"""What became of each sounding of a residual study."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from upwell.assessment._views import Viewer
from upwell.assessment._warm_edge import FEWEST_PIXELS
from upwell.soundings import superseded

FATES = (
    "no_time_or_place",
    "repeated",
    "no_pixel_near",
    "only_suspect_pixels",
    "rejected",
    "not_testable",
    "cloudy",
    "paired",
)
_REPORT = ("station", "time", "release_time", "latitude", "longitude", "qc_flag", "temperature_top_pressure")


def report_of(profiles: xr.Dataset) -> xr.Dataset | None:
    """What tells the fuller of two reports of one launch, if these are completed soundings."""
    if not {*_REPORT, "measured_levels"} <= set(profiles.variables):
        return None
    return profiles.reset_coords()[[*_REPORT, "measured_levels"]]


def repeats(launches: pd.DataFrame, accepted: np.ndarray, reports: Iterable[xr.Dataset | None]) -> np.ndarray:
    """The accepted launches that another one stands for: a fuller report, or else the first that is just the same."""
    repeated = np.zeros(len(launches), bool)
    if known := [report for report in reports if report is not None]:
        joined = xr.concat(known, "profile")
        repeated[joined["profile"].values] = superseded(joined)
    rest = launches[accepted & ~repeated]
    repeated[rest.index] = rest.duplicated()
    return repeated


def _kind_of_values(viewer: Viewer) -> str:
    is_antenna = viewer.chosen["is_antenna_temperature"]
    if (is_antenna > 0).any():
        return "antenna temperature" if (is_antenna > 0).all() else "antenna and brightness temperature"
    if viewer.band == "microwave" and is_antenna.isna().any():
        return "brightness temperature, as far as the files tell"
    return "brightness temperature"


def counts_table(
    viewers: list[Viewer], launches: pd.DataFrame, accepted: np.ndarray, repeated: np.ndarray
) -> xr.Dataset:
    """For each instrument. The `FATES` add up to `soundings`; the other counts are parts of `paired`."""
    rows = {}
    for viewer in viewers:
        fate = pd.Series("no_pixel_near", launches.index)
        fate[viewer.found.near] = "only_suspect_pixels"
        fate[launches.duplicated()] = "repeated"
        fate[launches.isna().any(axis=1)] = "no_time_or_place"
        usable, scene_pixels = viewer.found.pixels["launch"].unique(), viewer.chosen["scene_pixels"]
        fate[usable] = np.select([repeated[usable], accepted[usable]], ["repeated", "cloudy"], "rejected")
        fate[viewer.not_testable] = "not_testable"
        fate[viewer.chosen["launch"].to_numpy()] = "paired"
        rows[viewer.name] = {
            "soundings": fate.size,
            **fate.value_counts().reindex(FATES, fill_value=0),
            "paired_without_scene": int(scene_pixels.between(1, FEWEST_PIXELS - 1).sum()),
            "paired_without_test": int((scene_pixels == 0).sum()),
            "cloud_test": viewer.cloud_test.name if viewer.cloud_test else "none",
            "observed": _kind_of_values(viewer),
        }
    columns = {name: ("instrument", np.array([row[name] for row in rows.values()])) for name in rows[viewers[0].name]}
    return xr.Dataset(columns, {"instrument": list(rows)})
