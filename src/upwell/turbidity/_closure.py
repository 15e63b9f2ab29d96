"""Whether a direct irradiance is normal to the beam or on a level surface, and whether the three parts add up."""

import numpy as np
import pandas as pd

LOWEST_SINE = 0.05  # under it, a beam on the level says little of the normal one
_CLOSURE = (0.08, 0.15)  # BSRN's limits on the sum's relative error: with the Sun over 15°, and lower
_BRIGHT = 50.0  # W m-2


def fails_closure(ghi: pd.Series, dni: pd.Series, dhi: pd.Series, elevation: np.ndarray) -> pd.Series:
    """Where the global irradiance is not the sum of the other two. NaN passes."""
    error = (dni * np.sin(np.radians(elevation)) + dhi - ghi).abs()
    return (ghi > _BRIGHT) & (error > np.where(elevation > 15, *_CLOSURE) * ghi)


def _by_closure(samples: pd.DataFrame, direct: pd.Series, sine: np.ndarray) -> tuple[float, float] | None:
    """The usual relative error of the sum if the direct part is normal, and if it is horizontal."""
    if not {"ghi", "dhi"} <= set(samples):
        return None
    rest = samples["ghi"] - samples["dhi"]
    telling = (direct > 2 * _BRIGHT) & (samples["ghi"] > _BRIGHT) & rest.notna() & (sine > 0.17)
    if not telling.any():
        return None
    normal, level = (((beam - rest).abs() / samples["ghi"])[telling].mean() for beam in (direct * sine, direct))
    return normal, level


def _could_be_level(direct: pd.Series, sine: np.ndarray, extra: np.ndarray) -> bool | None:
    """A beam on the level never exceeds the sunlight above the air. Under a low, clear Sun a normal one does."""
    low_sun = (sine > 0.08) & (sine < 0.4) & (direct > _BRIGHT)
    return bool((direct > extra * sine)[low_sun].mean() < 0.02) if low_sun.any() else None


def with_normal_beam(
    samples: pd.DataFrame, elevation: np.ndarray, extra: np.ndarray, *, is_on_time: bool
) -> tuple[pd.DataFrame, list[str]]:
    """The samples with `dni` from whichever direct irradiance they have, and what the user should know of that."""
    sine, notes = np.sin(np.radians(np.maximum(elevation, 0))), []
    divisor = np.where(sine > LOWEST_SINE, sine, np.nan)
    normal = pd.Series(np.nan, samples.index)
    for name in (name for name in ("dni", "direct", "bhi") if name in samples and samples[name].notna().any()):
        direct, is_level = samples[name].where(normal.isna()), name == "bhi"
        if errors := _by_closure(samples, direct, sine):
            if errors[is_level] > 2 * errors[not is_level] + 0.01:
                is_level = not is_level
                kind = "on a level surface" if is_level else "normal to the beam"
                notes.append(f"the column {name} is taken to be {kind}, for only so does it add up with dhi to ghi")
            if errors[is_level] > _CLOSURE[0] and is_on_time:  # a wrong clock has had its own warning
                advice = "Check the columns, their units and the clock"
                notes.append(f"ghi differs from dni sin h + dhi by {errors[is_level]:.0%} on average. {advice}")
        elif name == "direct" and direct.notna().any() and (level := _could_be_level(direct, sine, extra)) is not False:
            is_level = bool(level)
            kind = "on a level surface" if is_level else "normal to the beam"
            notes.append(f"the column direct is taken to be {kind}: head it dni or bhi, as fits")
        normal = normal.fillna(direct / divisor if is_level else direct)
    return samples.assign(dni=normal), notes
