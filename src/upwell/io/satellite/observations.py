"""Satellite observations: the dataset (`pixel`, `channel`), and its plain netCDF and table forms."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from upwell.io import limits
from upwell.io.core.common import LATITUDE, LONGITUDE, first_appearance, group_rows, warn, within
from upwell.io.core.sources import Source
from upwell.io.netcdf.opening import load, reading
from upwell.io.tables.rows import name_key
from upwell.io.tables.table import TIME_NAMES, Column, Table, position
from upwell.physics.geodesy import wrap_longitude
from upwell.schema import values_in
from upwell.schema.attributes import USUAL, describe, header
from upwell.schema.radiances import RADIANCE_UNITS

_ATTRIBUTES: dict[str, dict[str, object]] = {
    **USUAL,
    "zenith_angle": {"standard_name": "sensor_zenith_angle", "units": "degree"},
    "azimuth_angle": {"standard_name": "sensor_azimuth_angle", "units": "degree"},
    "solar_zenith_angle": {"standard_name": "solar_zenith_angle", "units": "degree"},
    "solar_azimuth_angle": {"standard_name": "solar_azimuth_angle", "units": "degree"},
    "brightness_temperature": {"standard_name": "toa_brightness_temperature", "units": "K"},
    "radiance": {"standard_name": "toa_outgoing_radiance_per_unit_wavenumber", "units": RADIANCE_UNITS},
    "surface_temperature": {"standard_name": "surface_temperature", "units": "K"},
    "is_suspect": {
        "long_name": "the file doubts the pixel's time, place or calibration",
        "flag_values": np.array([0, 1], np.int8),
        "flag_meanings": "good suspect",
    },
    "emissivity": describe("emissivity of the surface", "1"),
    "wind_speed": describe("wind speed at 10 m", "m s-1"),
    "is_antenna_temperature": describe("1 if brightness_temperature has had no correction for the antenna's pattern"),
    "is_apodised": describe("1 if the spectrum has the Hamming apodisation, 0 if it has none"),
}
_NAMES = {
    "time": ("time",),
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "zenith_angle": (
        "zenith_angle",
        "satellite_zenith_angle",
        "sensor_zenith_angle",
        "satellite_zenith",
        "zenith",
        "vza",
    ),
    "solar_zenith_angle": ("solar_zenith_angle",),
    "brightness_temperature": ("brightness_temperature", "toa_brightness_temperature", "bt", "tb"),
    "emissivity": ("emissivity", "surface_emissivity"),
    "surface_temperature": ("surface_temperature", "skin_temperature"),
}
_LABEL = re.compile(r"(?:brightness.temperature.|bt.|tb.)?([a-z][-a-z\d]*:[a-z\d]+)", re.IGNORECASE)
_EMISSIVITY = re.compile(
    r"(?:surface.)?emissivity[-_]+([a-z][-a-z\d]*:[a-z\d]+)|([a-z][-a-z\d]*:[a-z\d]+).emissivity", re.IGNORECASE
)
_MARKS = ("is_suspect", "is_cloudy", "is_land", "is_antenna_temperature", "is_apodised")
_TEMPERATURES = {"K": (130.0, 400.0)}
_HOTTEST = 500.0  # K: above any scene, and under fill values such as 655.35 and 999.9


def make_observations(channels: Sequence[str], variables: Mapping[str, np.ndarray], title: str) -> xr.Dataset:
    """From arrays of shape (pixel,) or (pixel, channel), in the project's units."""
    arrays = {name: values.astype(np.int8) if values.dtype == bool else values for name, values in variables.items()}
    content = {name: (("pixel", "channel")[: a.ndim], a, _ATTRIBUTES.get(name, {})) for name, a in arrays.items()}
    coords = {name: content.pop(name) for name in ("time", "latitude", "longitude")}
    return xr.Dataset(content, {**coords, "channel": np.array(channels, str)}, header(source=title))


def observations_from_swath(
    channels: Sequence[str], by_channel: Mapping[str, np.ndarray], by_pixel: Mapping[str, np.ndarray], title: str
) -> xr.Dataset:
    """From an agency's arrays, with the channel last. Those `by_pixel` broadcast against the others' leading axes.

    An impossible temperature or position is a fill value, and becomes NaN.
    """
    *shape, count = by_channel["brightness_temperature"].shape
    if count != len(channels):
        raise ValueError(f"there are {count} channels, not {len(channels)}")
    variables: dict[str, np.ndarray] = {
        name: np.broadcast_to(values, shape).ravel() for name, values in by_pixel.items()
    }
    variables |= {name: values.reshape(-1, count) for name, values in by_channel.items()}
    variables["brightness_temperature"] = within(variables["brightness_temperature"], 1, _HOTTEST)
    variables["latitude"] = within(variables["latitude"], -90, 90)
    variables["longitude"] = wrap_longitude(within(variables["longitude"], -180, 360))
    return make_observations(channels, variables, title)


def _renaming(file: xr.Dataset) -> dict[str, str]:
    keys = {name_key(str(name)): str(name) for name in file.variables}
    found = {
        own: next((keys[name_key(n)] for n in names if name_key(n) in keys), None) for own, names in _NAMES.items()
    }
    return {own: name for own, name in found.items() if name}


def matches(file: xr.Dataset) -> bool:
    another_result = "profile" in file.dims or ("upwell_format" in file.attrs and "pixel" not in file.dims)
    return "brightness_temperature" in _renaming(file) and not another_result


def pieces(source: Source, file: xr.Dataset, size: int) -> Iterator[xr.Dataset]:
    """A swath or a grid is flattened: every dimension but `channel` becomes `pixel`."""
    names = _renaming(file)
    if missing := [name for name in ("time", "latitude", "longitude") if name not in names]:
        raise source.error(f"has brightness temperatures, but no {' or '.join(missing)}")
    if "channel" not in file.variables or file["channel"].dtype.kind not in "USOT" or file["channel"].ndim > 1:
        raise source.error("needs a variable channel with labels such as hirs-metop-a:11")
    if file[names["time"]].dtype.kind != "M":
        raise source.error("its time must hold dates: give it units such as 'seconds since 1970-01-01'")
    temperature, channel_dims = file[names["brightness_temperature"]], file["channel"].dims
    dims = [dim for dim in temperature.dims if dim not in channel_dims]
    if not dims or not set(channel_dims) <= set(temperature.dims):
        raise source.error(
            f"{temperature.name} must have the channel's dimension and a pixel's, not {temperature.dims}"
        )
    step = max(1, size * file.sizes[dims[0]] // max(file.nbytes, 1))
    for first in range(0, max(file.sizes[dims[0]], 1), step):
        part = load(source, file.isel({dims[0]: slice(first, first + step)}))
        with reading(source):
            flat = _flattened(source, part, names, {dim: part.sizes[dim] for dim in dims})
        yield flat


def _flattened(source: Source, part: xr.Dataset, names: dict[str, str], pixel: dict) -> xr.Dataset:
    own = {name: standard for standard, name in names.items()}
    labels, count = np.atleast_1d(part["channel"].values), math.prod(pixel.values())
    channel = dict(part["channel"].sizes)
    variables, attrs = {}, {}
    for given, variable in part.variables.items():
        name = own.get(str(given), str(given))
        per_pixel = given in own or (pixel.keys() & set(variable.dims) and given not in part.dims)
        if not per_pixel or not set(variable.dims) <= {*pixel, *channel}:
            continue
        units = _ATTRIBUTES.get(name, {}).get("units")
        values = values_in(part[given], str(units)).astype(float, copy=False) if units else variable.values
        by_channel = name == "brightness_temperature" or channel.keys() & set(variable.dims)
        spread = xr.Variable(variable.dims, values).set_dims(pixel | channel if by_channel else pixel)
        variables[name] = spread.values.reshape((count, labels.size) if by_channel else count)
        attrs[name] = {} if name in _ATTRIBUTES else variable.attrs
    variables["brightness_temperature"] = _possible(source, variables["brightness_temperature"])
    flat = make_observations(labels.tolist(), variables, str(part.attrs.get("source", "plain netCDF")))
    for name, more in attrs.items():
        flat.variables[name].attrs.update(more)
    return flat.assign_attrs({**part.attrs, **flat.attrs})


def _possible(source: Source, temperature: np.ndarray) -> np.ndarray:
    """Without the fill values that a file does not declare: one of them would ruin a bias."""
    if (hot := temperature[temperature > _HOTTEST]).size:
        warn(source, f"brightness temperatures over {_HOTTEST:g} K, such as {hot[0]:g}, are taken as missing")
    return np.where((temperature > 0) & (temperature <= _HOTTEST), temperature, np.nan)


def _heading(column: Column) -> str:
    return re.sub(r" *: *", ":", column.name).replace(" ", "-")


def _emissivities(table: Table, labels: list[str]) -> np.ndarray | None:
    """(row, channel): from a column such as `emissivity_mhs-metop-a:1`, else from the one for all channels."""
    common = table.find(*_NAMES["emissivity"])
    headed = ((_EMISSIVITY.fullmatch(_heading(column)), column) for column in table.columns)
    own = {(found[1] or found[2]).lower(): column for found, column in headed if found}
    if unknown := own.keys() - set(labels):
        raise table.error(f"there is an emissivity of {min(unknown)}, but no such channel")
    if not own:
        return common.numbers("1") if common else None
    usual = common.numbers("1") if common else np.full(len(table), np.nan)
    values = np.column_stack([own[label].numbers("1") if label in own else usual for label in labels])
    return np.where(np.isnan(values), usual[:, None], values)


def _channel_columns(table: Table) -> dict[str, Column]:
    found = {}
    for column in table.columns:
        if "emissivity" not in column.name.lower() and (label := _LABEL.fullmatch(_heading(column))):
            if label[1].lower() in found:
                raise table.error(f"there are two columns for {label[1]}")
            found[label[1].lower()] = column
    return found


def _yes_or_no(column: Column) -> np.ndarray:
    """1, 0 or NaN, from numbers or from the words that pandas and spreadsheets write."""
    words = np.strings.lower(column.text())
    yes, no = np.isin(words, ("true", "yes")), np.isin(words, ("false", "no"))
    return np.select([yes, no], [1.0, 0.0], np.nan) if (yes | no | (words == "")).all() else column.numbers()


def in_table(table: Table) -> bool:
    return bool(table.find("channel") and table.find(*_NAMES["brightness_temperature"])) or bool(
        _channel_columns(table)
    )


def from_table(source: Source, table: Table) -> xr.Dataset:
    """A column for each channel, headed by its label; or a row for each pixel and channel."""
    time = table.times()
    if time is None:
        table.column(*TIME_NAMES)
        raise table.error("the time column must hold dates")
    variables = {
        "time": time,
        "latitude": position(table.column(*LATITUDE), -90, 90),
        "longitude": position(table.column(*LONGITUDE), -180, 360),
    }
    for name in ("zenith_angle", "solar_zenith_angle", "azimuth_angle", "solar_azimuth_angle"):
        if column := table.find(*_NAMES.get(name, (name,))):
            variables[name] = column.numbers("degree")
    for name in ("orbit", "scan_line", "scan_position"):
        if column := table.find(name):
            variables[name] = column.numbers()
    for name in _MARKS:
        if column := table.find(name):
            variables[name] = _yes_or_no(column) > 0 if name == "is_suspect" else _yes_or_no(column)
    if column := table.find(*_NAMES["surface_temperature"]):
        variables["surface_temperature"] = column.numbers("K", guess={**_TEMPERATURES, "degC": (-100.0, 100.0)})
    if column := table.find("wind_speed"):
        variables["wind_speed"] = column.numbers("m s-1")
    if wide := _channel_columns(table):
        if (emissivity := _emissivities(table, list(wide))) is not None:
            variables["emissivity"] = emissivity
        temperatures = np.stack([column.numbers("K", guess=_TEMPERATURES) for column in wide.values()], axis=1)
        return make_observations(
            list(wide), {**variables, "brightness_temperature": _possible(source, temperatures)}, "plain table"
        )

    labels, channel = first_appearance(np.strings.lower(table.column("channel").text()))
    if (wrong := np.strings.find(labels, ":") < 1).any():
        raise table.column("channel").error("is not a label such as hirs-metop-a:11", int(wrong[channel].argmax()))
    keys = [column.text()] if (column := table.find("pixel")) else []
    keys += [variables[name].view(np.int64) for name in ("time", "latitude", "longitude")]
    pixel = group_rows(keys)
    _, first = np.unique(pixel, return_index=True)
    if first.size * labels.size > limits.TABLE_CELLS:
        raise table.error(f"{first.size:,} pixels by {labels.size:,} channels is over the limit")
    table.check_distinct(pixel * labels.size + channel, "pixel and channel")
    variables = {name: values[first] for name, values in variables.items()}
    by_channel = {
        "brightness_temperature": _possible(
            source, table.column(*_NAMES["brightness_temperature"]).numbers("K", guess=_TEMPERATURES)
        )
    }
    if column := table.find("radiance"):
        by_channel["radiance"] = column.numbers(RADIANCE_UNITS)
    if column := table.find(*_NAMES["emissivity"]):
        by_channel["emissivity"] = column.numbers("1")
    for name, values in by_channel.items():
        variables[name] = np.full((first.size, labels.size), np.nan)
        variables[name][pixel, channel] = values
    return make_observations(labels.tolist(), variables, "plain table")
