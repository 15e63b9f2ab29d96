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
from upwell.schema.attributes import header
from upwell.schema.values import aligned, converted, numbers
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
    """Square sites of an image.

    Parameters
    ----------
    centres : dict
        Each site's name, and its line and column, counted from 1 as in the paper.
    shape : tuple of int
        The image's lines and columns.
    size : int
        The side of the squares, in pixels.

    Returns
    -------
    dict
        The `sites` of `describe_sites`.
    """
    sites = {}
    for name, centre in centres.items():
        starts = [at - (size + 1) // 2 for at in centre]
        if size < 2 or any(start < 0 or start + size > side for start, side in zip(starts, shape, strict=True)):
            raise InputError(f"{size} × {size} pixels around site {name} are not in the {shape[0]} × {shape[1]} image")
        sites[name] = tuple(slice(start, start + size) for start in starts)
    return sites


class _LabelledPixels(tuple[np.ndarray, ...]):
    """The indices of a class in a map that has coordinates, by which the image is brought into its order."""

    classes: xr.DataArray


def class_sites(classes: Any, legend: Mapping[int, str] | None = None) -> dict[str, Any]:
    """A site for each class of a map.

    Parameters
    ----------
    classes : array_like
        The class of each pixel of the image.
    legend : dict, optional
        The classes wanted, and their names; classes of one name are joined. The default is all, by number.

    Returns
    -------
    dict
        The `sites` of `describe_sites`.
    """
    codes = numbers(classes, None, "the classes")
    if legend is None:
        if (found := np.unique(codes[np.isfinite(codes)])).size > MAX_SITES:
            raise InputError(f"the map has {found.size:,} classes, over the limit of {MAX_SITES:,}")
        legend = {code: f"{code:g}" for code in found}
    groups = {name: [code for code in legend if legend[code] == name] for name in legend.values()}
    sites: dict[str, Any] = {name: np.nonzero(np.isin(codes, group)) for name, group in groups.items()}
    if isinstance(classes, xr.DataArray) and classes.indexes:
        for name, pixels in sites.items():
            sites[name] = _LabelledPixels(pixels)
            sites[name].classes = classes
    return sites


def _usual_width(values: np.ndarray, units: str) -> float:
    """The paper's 1.75 µflick. In other units, a power of two that gives 32 to 64 classes."""
    if unit_name(units) == "microflick":
        return 1.75
    spread = np.fmax.reduce(values, axis=None) - np.fmin.reduce(values, axis=None)
    return float(2 ** np.ceil(np.log2(spread / 64))) if spread > 0 else 1.0


def _pixels_of(values: Any, where: Any, name: str) -> np.ndarray:
    """A site's part of an image, or of its flags."""
    if isinstance(where, _LabelledPixels):
        return np.asarray(aligned(values, where.classes, "the image"))[tuple(where)]
    if isinstance(where, xr.DataArray):
        where = aligned(where, values, f"site {name}").values
    return np.asarray(values)[where]


def _saturated_ends(pixels: np.ndarray, saturated: np.ndarray) -> tuple[float | None, float | None]:
    """The values from which a site's pixels are saturated, at the low and at the high end of the range."""
    ends, others = pixels[saturated & ~np.isnan(pixels)], pixels[~saturated & ~np.isnan(pixels)]
    if not ends.size:
        return None, None
    middle = others.mean() if others.size else ends.min()
    low, high = ends[ends < middle], ends[ends >= middle]
    return low.max() if low.size else None, high.min() if high.size else None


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
    floor: float | None = None,
    width: float | None = None,
) -> xr.Dataset:
    """The statistics and the histogram of each site of an image, corrected for saturation at both ends.

    Parameters
    ----------
    image : array_like
        In any unit.
    sites : dict, optional
        Each name, and what indexes the image: a mask, indices or two slices. The default is the whole image.
    flags : array_like, optional
        Each pixel's `PixelFlag`. Fill and cloud are left out.
    saturation, floor : float, optional
        Values from the first up, and from the second down, are saturated. The defaults come from the flags.
    width : float, optional
        Of the histograms' classes. The default is 1.75 for microflicks, and gives 32 to 64 classes in other units.

    Returns
    -------
    xarray.Dataset
        Along `site`, the fields of `site_statistics`, and the `site_histogram` as `frequency`.
    """
    image = converted(image, None, "the image")
    image = image if isinstance(image, xr.DataArray) else xr.DataArray(np.asarray(image))
    given = np.uint8(0) if flags is None else np.asarray(aligned(flags, image, "the flags"), np.uint8)
    flags, units = image.copy(data=np.broadcast_to(given, image.shape)), str(image.attrs.get("units", ""))
    unusable = (flags.values & int(PixelFlag.FILL | PixelFlag.CLOUD) != 0) | ~np.isfinite(image.values)
    image = image.copy(data=np.where(unusable, np.nan, image.values))
    sites = {"all": ...} if sites is None else sites
    if not 0 < len(sites) <= MAX_SITES:
        raise InputError(f"give 1 to {MAX_SITES:,} sites, not {len(sites):,}")
    width = _usual_width(image.values, units) if width is None else width
    statistics, histograms, lost = [], [], 0
    for name, where in sites.items():
        pixels, own_flags = _pixels_of(image, where, name), _pixels_of(flags, where, name)
        saturated = own_flags & int(PixelFlag.SATURATED | PixelFlag.CLOUD) == int(PixelFlag.SATURATED)
        lost += int(np.count_nonzero(saturated & np.isnan(pixels)))
        low, high = _saturated_ends(pixels, saturated)
        ends = {"floor": low if floor is None else floor, "saturation": high if saturation is None else saturation}
        try:
            statistics.append(site_statistics(pixels, **ends))
            histograms.append(site_histogram(pixels, width=width, **ends))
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
    band = {key: image.attrs[key] for key in ("scanner_band",) if key in image.attrs}
    return xr.Dataset(variables, {"site": [str(name) for name in sites]}, header(**band))


def read_sites(path: StrPath, **options: Any) -> xr.Dataset:
    """The sites of a flight, from a file.

    Parameters
    ----------
    path : path
        A `describe_sites` saved as netCDF, or a table with `site`, `mean`, and `deviation` or `variance`.
    **options
        Those of `upwell.io.read_table`.

    Returns
    -------
    xarray.Dataset
        At least `mean` and `deviation`, along `site`.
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
    """A mixed site from the pure covers of a flight (eqs. 8.1 to 8.3), and from another flight (eqs. 8.4 to 8.7).

    Parameters
    ----------
    sites : xarray.Dataset
        The pure covers, from `describe_sites` or `read_sites`.
    fractions : dict
        Each cover's share of the area. They add up to 1 or to 100.
    neighbour : xarray.Dataset, optional
        Another flight, with the same covers and the mixed site itself.
    observed : str, optional
        The name of the mixed site on that flight.

    Returns
    -------
    xarray.Dataset
        `fraction`, `mean`, `deviation` and, where the sites have histograms, `frequency`. Along `site` are the covers,
        `mixed`, and with a neighbour `transferred`.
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
        bands = [each.attrs["scanner_band"] for each in (sites, neighbour) if "scanner_band" in each.attrs]
        if len(set(bands)) > 1:
            raise InputError(f"the flight is in the band {bands[0]}, and its neighbour in {bands[1]}")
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
    return xr.Dataset(variables, {"site": list(rows)}, header())
