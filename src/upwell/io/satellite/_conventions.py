"""What the agencies' files share: the names of satellites, atomic time, and the channels of CrIS."""

import re

import numpy as np

from upwell.schema.times import NAT

_SATELLITES = {  # WMO's common code table C-5
    3: "metop-b",
    4: "metop-a",
    5: "metop-c",
    **{code: f"noaa-{code - 192}" for code in range(200, 205)},
    **{code: f"noaa-{code - 191}" for code in range(205, 210)},
    223: "noaa-19",
    224: "npp",
    225: "noaa-20",
    226: "noaa-21",
    706: "noaa-6",
    707: "noaa-7",
    708: "tiros-n",
    784: "aqua",
}
_JPSS = {"snpp": "npp", "suominpp": "npp", "j01": "noaa-20", "j1": "noaa-20", "j02": "noaa-21", "j2": "noaa-21"}
_LEAP_SECONDS = "1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
_ATOMIC_LEAD_IN_1993 = 27.0  # s: TAI minus UTC
_SECONDS_1958_TO_1993 = 12_784 * 86_400

CRIS_BANDS = {  # of each band: the first wavenumber and the spacing in cm⁻¹, and the number of channels
    "cris": ((650.0, 0.625, 713), (1210.0, 0.625, 865), (2155.0, 0.625, 633)),
    "cris-nsr": ((650.0, 0.625, 713), (1210.0, 1.25, 433), (2155.0, 2.5, 159)),
}


def platform_name(given: str | float) -> str:
    """As in our labels, from a WMO number or a spelling such as `NOAA21`, `n19`, `METOPB` or `J01`."""
    if not isinstance(given, str):
        return _SATELLITES.get(int(np.nan_to_num(given, nan=-1)), f"satellite-{given:.0f}")
    text = re.sub(r"[^a-z\d]", "", given.lower())
    if text.isdigit():
        return platform_name(float(text))
    if noaa := re.fullmatch(r"(?:noaa|n)0?(\d+)", text):
        return f"noaa-{noaa[1]}"
    return _JPSS.get(text) or re.sub("^(metop|tiros)(.)$", r"\1-\2", text)


def utc_from_tai93(seconds: np.ndarray) -> np.ndarray:
    """From atomic seconds since 1993, as NASA's EOS files count. NaN and what is no such time give NaT."""
    known = (seconds >= 0) & (seconds < 8e9)
    atomic = np.datetime64("1993-01-01", "ms") + np.round(np.where(known, seconds, 0) * 1000).astype("timedelta64[ms]")
    leaps = np.array(_LEAP_SECONDS.split(), "datetime64[M]").astype("datetime64[ms]")
    passed = np.searchsorted(leaps + 1000 * np.arange(leaps.size), atomic, "right")
    return np.where(known, (atomic - passed * np.timedelta64(1, "s")).astype(NAT.dtype), NAT)


def utc_from_iet(microseconds: np.ndarray) -> np.ndarray:
    """From atomic microseconds since 1958, as NOAA's JPSS files count."""
    return utc_from_tai93(microseconds / 1e6 - _SECONDS_1958_TO_1993 - _ATOMIC_LEAD_IN_1993)


def cris_channels(name: str) -> tuple[np.ndarray, np.ndarray]:
    """The wavenumber (cm⁻¹) and the band (0 to 2) of each channel of `cris` or `cris-nsr`, from channel 1."""
    bands = [first + spacing * np.arange(count) for first, spacing, count in CRIS_BANDS[name]]
    return np.concatenate(bands), np.repeat(np.arange(3), [band.size for band in bands])
