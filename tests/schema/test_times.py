import datetime

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from upwell import InputError
from upwell.schema import as_times, make_soundings

NOON = np.datetime64("2021-07-15T12:00")


@pytest.mark.parametrize(
    "given",
    [
        "2021071512",
        2021071512,
        2021071512.0,
        1626350400,
        "2021-07-15T12",
        "2021-07-15T12:00:00.000000000",
        "15/07/2021 12:00",
        "2021-07-15 14:00+02:00",
        b"2021-07-15T12:00Z",
        NOON,
        datetime.datetime(2021, 7, 15, 12),
        pd.Timestamp("2021-07-15 14:00", tz="Europe/Paris"),
        pd.DatetimeIndex(["2021-07-15 08:00"], tz="America/New_York"),
        pd.Series([pd.Timestamp("2021-07-15 12:00", tz="UTC")]),
        cftime.DatetimeNoLeap(2021, 7, 15, 12),
        xr.DataArray([14.5], attrs={"units": "days since 2021-07-01"}),
    ],
    ids=repr,
)
def test_one_moment_in_every_spelling(given):
    assert as_times(given) == NOON
    assert make_soundings([0], profile={"time": given}).time.values[0] == NOON


def test_what_is_missing_is_not_a_time():
    assert np.isnat(as_times([None, np.nan, pd.NaT, "", "NaT"])).all()
    assert np.isnat(as_times(np.ma.array([NOON, NOON], mask=[0, 1]))).tolist() == [False, True]


def test_the_order_of_day_and_month_is_never_guessed():
    with pytest.raises(InputError, match="ambiguous"):
        as_times("03/04/2021")
    assert as_times("03/04/2021", date_order="dmy") == np.datetime64("2021-04-03")
    assert as_times(["03/04/2021", "03/24/2021"])[0] == np.datetime64("2021-03-04")


@pytest.mark.parametrize(
    "given", ["soon", 12, 44000.5, "1492-10-12", np.timedelta64(1, "D"), object(), np.datetime64("2500")]
)
def test_what_is_no_date_is_refused(given):
    with pytest.raises(InputError, match=r"^time"):
        make_soundings([0], profile={"time": given})


def test_a_day_of_a_model_calendar_that_does_not_exist_is_the_months_last():
    assert as_times(cftime.Datetime360Day(2021, 2, 30)) == np.datetime64("2021-02-28")


def test_a_local_date_stays_as_it_is_written():
    for evening in ("2021-07-15 23:00-05:00", pd.Timestamp("2021-07-15 23:00", tz="America/Chicago")):
        assert as_times(evening, local=True) == np.datetime64("2021-07-15T23")
