"""The sites of one flight as a dataset, and a mixed site modelled from them (Villeneuve, Fortin et al., chapter 8)."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell import io
from upwell._files import StrPath
from upwell.errors import InputError, UpwellWarning
from upwell.io.images.image import PixelFlag, unit_name
from upwell.schema import FORMAT_VERSION
from upwell.surface.backgrounds.sites import (
    MAX_BINS,
    Mixture,
    SiteStatistics,
    mix_histograms,
    mix_statistics,
    site_histogram,
    site_statistics,
    transfer_histogram,
    transfer_statistics,
)

MAX_SITES = 1000
_WITH_UNITS = ("mean", "deviation", "minimum", "maximum")


def square_sites(centres: Mapping[str, tuple[int, int]], shape: tuple[int, ...], size: int = 64) -> dict[str, Any]:
    """The `sites` of `describe_sites`: squares around a line and a column, counted from 1 as in the paper."""
    sites = {}
    for name, centre in centres.items():
        starts = [at - (size + 1) // 2 for at in centre]
        if size < 2 or any(start < 0 or start + size > side for start, side in zip(starts, shape, strict=True)):
            raise InputError(f"{size} × {size} pixels around site {name} are not in the {shape[0]} × {shape[1]} image")
        sites[name] = tuple(slice(start, start + size) for start in starts)
    return sites


def class_sites(classes: Any, legend: Mapping[int, str] | None = None) -> dict[str, Any]:
    """The `sites` of `describe_sites` from a map of classes: those that the legend names, or else all by number."""
    codes = np.asarray(classes)
    if legend is None:
        if (found := np.unique(codes[np.isfinite(codes)])).size > MAX_SITES:
            raise InputError(f"the map has {found.size:,} classes, over the limit of {MAX_SITES:,}")
        legend = {code: f"{code:g}" for code in found}
    groups = {name: [code for code in legend if legend[code] == name] for name in legend.values()}
    return {name: np.nonzero(np.isin(codes, group)) for name, group in groups.items()}


def _usual_width(values: np.ndarray, units: str) -> float:
    """The paper's 1.75 µflick. In other units, a power of two that gives 32 to 64 classes."""
    spread = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
    return (
        1.75 if unit_name(units) == "microflick" else float(2 ** np.ceil(np.log2(spread / 64))) if spread > 0 else 1.0
    )


def _joined(histograms: list[xr.DataArray], units: str) -> xr.DataArray:
    """Along `site`, on the classes of all."""
    width = histograms[0].attrs["width"]
    firsts = np.array([np.floor(each["value"].values[0] / width) for each in histograms], np.int64)
    starts = firsts - firsts.min()
    if (size := max(start + each.size for start, each in zip(starts, histograms, strict=True))) > MAX_BINS:
        raise InputError(f"the histograms span over {MAX_BINS:,} classes: widen them")
    rows = [np.pad(each.values, (at, size - at - each.size)) for at, each in zip(starts, histograms, strict=True)]
    centres = "value", (firsts.min() + np.arange(size) + 0.5) * width, {"units": units} if units else {}
    return xr.DataArray(np.array(rows), {"value": centres}, ("site", "value"), attrs=histograms[0].attrs)


def describe_sites(
    image: Any,
    sites: Mapping[str, Any] | None = None,
    *,
    flags: Any = None,
    saturation: float | None = None,
    width: float | None = None,
) -> xr.Dataset:
    """The `site_statistics` of each `site` of an image, and its `site_histogram` as `frequency`.

    `sites` maps names to what indexes the image: a mask, indices or two slices. The default is the whole image. Pixels
    whose `flags` say fill or cloud are left out. The saturation correction applies from `saturation` up, or else from
    the lowest value in a site that is flagged as saturated. `width` is the classes'.
    """
    values, units = np.asarray(image), str(getattr(image, "attrs", {}).get("units", ""))
    flags = np.broadcast_to(np.uint8(0) if flags is None else np.asarray(flags, np.uint8), values.shape)
    values = np.where(flags & int(PixelFlag.FILL | PixelFlag.CLOUD) | ~np.isfinite(values), np.nan, values)
    sites = {"all": ...} if sites is None else sites
    if not 0 < len(sites) <= MAX_SITES:
        raise InputError(f"give 1 to {MAX_SITES:,} sites, not {len(sites):,}")
    width = _usual_width(values, units) if width is None else width
    statistics, histograms, lost = [], [], 0
    for name, where in sites.items():
        pixels, limit = values[where], saturation
        saturated = flags[where] & int(PixelFlag.SATURATED | PixelFlag.CLOUD) == int(PixelFlag.SATURATED)
        full = saturated & ~np.isnan(pixels)
        lost += int(np.count_nonzero(saturated & ~full))
        if limit is None and full.any() and (high := pixels[full & (pixels >= np.nanmean(pixels))]).size:
            limit = high.min()
        try:
            statistics.append(site_statistics(pixels, saturation=limit))
            histograms.append(site_histogram(pixels, width=width, saturation=limit))
        except InputError as error:
            raise InputError(f"site {name}: {error.cause}") from None
    if lost:
        message = f"{lost:,} saturated pixels have no value and are left out, which biases the statistics"
        warnings.warn(f"{message}: of a calibrated scan, take the band radiance", UpwellWarning, stacklevel=2)
    variables: dict[str, Any] = {
        name: ("site", np.array(column), {"units": units} if units and name in _WITH_UNITS else {})
        for name, column in zip(SiteStatistics._fields, zip(*statistics, strict=True), strict=True)
    }
    variables["frequency"] = _joined(histograms, units)
    return xr.Dataset(variables, {"site": [str(name) for name in sites]}, {"upwell_format": FORMAT_VERSION})


def read_sites(path: StrPath, **options: Any) -> xr.Dataset:
    """A `describe_sites` saved as netCDF, or a table with `site`, `mean`, and `deviation` or `variance`.

    The options are those of `upwell.io.read_table`.
    """
    if Path(path).suffix.lower() in (".nc", ".nc4"):
        sites = io.read(path)
        if not all(name in sites.variables and sites[name].dims == ("site",) for name in ("site", "mean", "deviation")):
            raise InputError("holds no mean and deviation of sites", path)
        return sites
    table = io.read_table(path, expect=["mean"], **options)
    if not len(table):
        raise table.error("there are no rows")
    table.check_distinct(names := table.column("site", "cover", "name").text(), "site")
    spread = table.column("deviation", "standard_deviation", "std", "variance")
    mean, deviation = table.column("mean").numbers(), spread.numbers()
    if (wrong := np.isnan(mean) | ~(deviation >= 0)).any():
        raise table.error("a site needs a mean, and a deviation or variance from 0 up", int(wrong.argmax()))
    deviation = np.sqrt(deviation) if spread is table.find("variance") else deviation
    return xr.Dataset({"mean": ("site", mean), "deviation": ("site", deviation)}, {"site": names})


def _pick(sites: xr.Dataset, names: list[str], flight: str) -> xr.Dataset:
    known = sites["site"].values.tolist()
    if missing := [name for name in names if name not in known]:
        raise InputError(f"{flight} has no site {missing[0]!r}, only {', '.join(map(str, known[:20]))}")
    return sites.isel(site=[known.index(name) for name in names])


def mix_sites(
    sites: xr.Dataset,
    fractions: Mapping[str, float],
    *,
    neighbour: xr.Dataset | None = None,
    observed: str | None = None,
) -> xr.Dataset:
    """The `mean`, `deviation` and, where the sites have histograms, `frequency` of a site with these `fractions`.

    `sites` holds the pure covers of the flight in question. Along `site`, the result has those covers and `mixed`
    (eqs. 8.1 to 8.3). A `neighbour` flight that has the same covers, and the mixed site itself under the name
    `observed`, adds `transferred` (eqs. 8.4 to 8.7).
    """
    if (neighbour is None) != (observed is None):
        raise InputError("a neighbouring flight and the name of the site observed on it need each other")
    if not fractions or {"mixed", "transferred"} & set(fractions):
        raise InputError("give the fractions of some covers, of which none is named mixed or transferred")
    shares, covers = list(fractions.values()), _pick(sites, list(fractions), "the flight")
    model = mix_statistics(shares, covers["mean"].values, covers["deviation"].values)
    rows = dict(zip(fractions, map(Mixture, covers["mean"].values, covers["deviation"].values), strict=True))
    rows["mixed"], units = model, str(sites["mean"].attrs.get("units", ""))
    histograms = list(covers["frequency"].transpose("site", "value")) if "frequency" in covers else []
    if histograms:
        histograms.append(mix_histograms(shares, histograms))
    if neighbour is not None:
        if units and (other := unit_name(neighbour["mean"].attrs.get("units", units))) != unit_name(units):
            raise InputError(f"the flight is in {unit_name(units)}, and its neighbour in {other}")
        near = _pick(neighbour, [*fractions, str(observed)], "the neighbouring flight")
        means, deviations = near["mean"].values, near["deviation"].values
        modelled = mix_statistics(shares, means[:-1], deviations[:-1])
        rows["transferred"] = transfer_statistics((means[-1], deviations[-1]), modelled, model)
        if histograms and "frequency" in near:
            width = histograms[0].attrs["width"]
            histograms.append(transfer_histogram(near["frequency"].isel(site=-1), modelled, model, width=width))
    attrs = {"units": units} if units else {}
    variables: dict[str, Any] = {
        "fraction": ("site", [*np.divide(shares, sum(shares)), *[1.0] * (len(rows) - len(shares))], {"units": "1"}),
        "mean": ("site", [float(row.mean) for row in rows.values()], attrs),
        "deviation": ("site", [float(row.deviation) for row in rows.values()], attrs),
    }
    if len(histograms) == len(rows):
        variables["frequency"] = _joined(histograms, units)
    return xr.Dataset(variables, {"site": list(rows)}, {"upwell_format": FORMAT_VERSION})
