"""Steps in a series of residuals or differences, such as a change of sonde type leaves."""

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from upwell.assessment._step_search import COLUMNS, steps_in
from upwell.assessment.tables import table_from
from upwell.errors import InputError
from upwell.schema.times import nanosecond_times
from upwell.schema.values import TIME, accepts, number, numbers


@accepts(time=TIME, values=None)
def find_steps(
    time: ArrayLike, values: ArrayLike, *, threshold: float = 5.0, min_count: int = 20, min_size: float = 0.0
) -> xr.Dataset:
    """Find the steps in the mean of a series, by binary segmentation (after Scott 2015, section 4.4.5).

    Outliers are clipped and NaN is skipped. A series that holds the same seasons in two years or more is freed of its
    seasonal cycle. In any other, a step must explain the series better than an annual wave does. A strong trend over
    years shows as a staircase.

    Parameters
    ----------
    time
        UTC, in any order.
    values
        One for each time, in any unit.
    threshold
        The least size of a step, in standard errors. These allow for persistence.
    min_count
        The fewest values on each side of a step; 5 or more.
    min_size
        The least size of a step, in the unit of `values`.

    Returns
    -------
    xarray.Dataset
        Along `step`: the `time` of the first value after it, `size` and `standard_error` in the unit of `values`,
        `count_before` and `count_after`.
    """
    times, series = nanosecond_times(time), numbers(values, None, "values").astype(float)
    if times.ndim != 1 or times.shape != series.shape:
        raise InputError(f"time and values must be series of one length, not {times.shape} and {series.shape}")
    unit = getattr(values, "attrs", {}).get("units")
    threshold, min_size = number(threshold, "1", "threshold"), number(min_size, unit, "min_size", difference=True)
    if not (threshold > 0 and min_count >= 5 and min_size >= 0):
        raise InputError("threshold must be over 0, min_count 5 or more, and min_size 0 or more")
    found = steps_in(times, series, threshold, int(min_count), min_size)
    return table_from(pd.DataFrame(found, columns=list(COLUMNS)).astype(COLUMNS), "step")
