"""The fast engine's Jacobians against central differences."""

import numpy as np
import xarray as xr

import upwell
from benchmarks.accuracy import reference
from upwell.cli.printing import print_table


def main() -> None:
    """A channel counts where its response to the step is well above rounding, 5e-5 K."""
    channels, profiles = "hirs-metop-a:1-12,iasi:1-5281", reference("ckdmip-profiles")
    steps = {"temperature": 1.0, "h2o": 0.1, "co2": 0.1, "o3": 0.1, "ch4": 0.1}
    errors: dict[str, list[np.ndarray]] = {name: [] for name in steps}
    for index in range(0, profiles.sizes["profile"], 10):
        row = profiles.isel(profile=index, drop=True).assign(zenith_angle=45.0, emissivity=0.95)
        result = upwell.simulate(row, channels, jacobians=list(steps))
        for name, step in steps.items():
            change = xr.DataArray(step * np.eye(row.sizes["level"]), dims=("profile", "level"))
            moved = (row[name] + c if name == "temperature" else row[name] * np.exp(c) for c in (change, -change))
            up, down = (upwell.simulate(row.assign({name: m}), channels).brightness_temperature.values for m in moved)
            expected = (up - down).T / (2 * step)
            peak = abs(expected).max(axis=1)
            worst, seen = abs(result[f"jacobian_{name}"].values[0] - expected).max(axis=1), peak * step > 0.005
            errors[name].append(100 * worst[seen] / peak[seen])
    joined = {name: np.concatenate(each) for name, each in errors.items()}
    print_table(
        ["Jacobian", "cases", "median % of the peak", "worst", "over 1 %"],
        ([name, each.size, np.median(each), each.max(), int((each > 1).sum())] for name, each in joined.items()),
    )
