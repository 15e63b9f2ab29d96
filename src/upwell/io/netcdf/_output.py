"""CF netCDF, written in one go or batch by batch."""

import json
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from upwell._netcdf import LOCK
from upwell.errors import InputError
from upwell.schema import FORMAT_VERSION, is_soundings, values_in
from upwell.schema.attributes import described, header
from upwell.schema.soundings import missing_values

_ROW_DIMS = ("profile", "obs", "pixel")
_CHUNK_VALUES = 2**15
_SECOND = np.timedelta64(1, "s")


def _attribute(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        return np.int8(value)
    if isinstance(value, int) and abs(value) < 2**31:
        return np.int32(value)
    if isinstance(value, Mapping):
        return json.dumps(value, default=str)
    if isinstance(value, list | tuple | np.ndarray | np.number | int | float) and np.asarray(value).dtype.kind in "iuf":
        return np.asarray(value)
    text = "\n".join(map(str, value)) if isinstance(value, list | tuple | np.ndarray) else str(value)
    return text.encode("utf-8", "replace")  # as bytes it becomes a char attribute, which every reader takes


def _encode(values: np.ndarray) -> tuple[np.ndarray, dict[str, str]]:
    """Values in a type that netCDF has, and the attributes with which xarray restores them."""
    kind = values.dtype.kind
    if kind == "M":
        seconds = (values.astype("datetime64[us]") - np.datetime64(0, "us")) / _SECOND
        return np.asarray(seconds), {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
    if kind == "m":
        return np.asarray(values / _SECOND), {"units": "seconds", "dtype": "timedelta64[ns]"}
    if kind == "b":
        return values.astype(np.int8), {"dtype": "bool"}
    if kind in "USOT":
        text = [
            item.decode("utf-8", "replace") if isinstance(item, bytes) else item for item in values.ravel().tolist()
        ]
        text = ["" if item is None or item != item else str(item).replace("\0", "") for item in text]
        return np.array(text, object).reshape(values.shape), {}
    return values.astype(np.float32) if values.dtype == np.float16 else values, {}


class NetcdfOutput:
    """One file. If `growing`, batches add rows along `profile`, `obs` or `pixel`, and `level` widens as needed."""

    def __init__(self, path: Path, *, growing: bool) -> None:
        import netCDF4

        self._growing = growing
        self._rows: dict[Hashable, int] = {}
        self._models: dict[Hashable, xr.Variable] = {}
        with self._writing():
            self._file = netCDF4.Dataset(path.resolve(), "w", format="NETCDF4")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with LOCK:
                yield
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"the netCDF library failed; the disk may be full ({error})") from error

    def append(self, batch: xr.Dataset) -> None:
        batch = described(batch).load()  # first, since a lazy batch needs the lock to be read
        with self._writing():
            levels = self._levels
            self._define_dimensions(batch)
            for name, variable in batch.variables.items():
                if name not in self._models:
                    self._define(name, variable, batch)
                elif not self._rows.keys() & set(variable.dims):
                    self._update_constant(name, variable)
            for name, model in self._models.items():
                if self._rows.keys() & set(model.dims):
                    self._add_rows(name, batch, levels)
            for dim in self._rows:
                self._rows[dim] += batch.sizes.get(dim, 0)

    def finish(self, attrs: Mapping[Hashable, Any]) -> None:
        with self._writing():
            stamped: dict[Any, Any] = header() | dict(attrs) | {"upwell_format": FORMAT_VERSION}
            self._file.setncatts({str(key): _attribute(value) for key, value in stamped.items() if value is not None})
            self._file.close()

    def abandon(self) -> None:
        with LOCK:
            if self._file.isopen():
                self._file._close(False)  # without raising again what made the write fail

    @property
    def _levels(self) -> int:
        return len(self._file.dimensions.get("level", ()))

    def _define_dimensions(self, batch: xr.Dataset) -> None:
        for dim, size in batch.sizes.items():
            unlimited = self._growing and dim in (*_ROW_DIMS, "level")
            if dim not in self._file.dimensions:
                self._file.createDimension(str(dim), None if unlimited else size)
                if unlimited and dim != "level":
                    self._rows[dim] = 0
            elif not unlimited and size != len(self._file.dimensions[str(dim)]):
                raise InputError(f"{dim} has {size} entries, unlike the batches before it")

    def _define(self, name: Hashable, variable: xr.Variable, batch: xr.Dataset) -> None:
        dims = tuple(map(str, variable.dims))
        grows = bool(self._rows.keys() & set(dims))
        model = variable.isel({dim: slice(0) for dim in dims if dim in self._rows}).copy()
        values, encoding = _encode(model.values)
        attrs = {**variable.attrs, **encoding, **_coordinates(name, batch)}
        attrs.pop("_FillValue", None)
        if not {"long_name", "standard_name"} & attrs.keys():
            attrs["long_name"] = str(name).replace("_", " ")
        if values.dtype == object and dims == (name,) and not grows:
            # CF allows only numbers in a coordinate variable. Characters make it a label, which xarray still indexes.
            encoded = np.array([item.encode() for item in values], "S")
            values, attrs["_Encoding"] = encoded.view("S1").reshape(encoded.size, encoded.itemsize), "utf-8"
            dims = (*dims, self._file.createDimension(f"{name}_characters", encoded.itemsize).name)
        stored = self._file.createVariable(
            str(name),
            str if values.dtype == object else values.dtype.newbyteorder("="),
            dims,
            fill_value=np.nan if values.dtype.kind == "f" and dims != (name,) else None,
            chunksizes=self._chunks(variable) if grows else None,
        )
        stored.set_auto_maskandscale(False)
        stored.set_auto_chartostring(False)
        stored.setncatts({str(key): _attribute(value) for key, value in attrs.items() if value is not None})
        self._models[name] = model
        if grows:
            stored.set_var_chunk_cache(size=2**21)
            self._blank(name, 0, self._levels)
        elif values.size:
            stored[tuple(map(slice, values.shape)) or ...] = values if dims or values.dtype != object else values.item()

    def _chunks(self, variable: xr.Variable) -> list[int]:
        sizes = {dim: max(size, 1) for dim, size in variable.sizes.items() if dim not in self._rows}
        rows = int(
            np.clip(_CHUNK_VALUES // np.prod([*sizes.values(), 1]), 1, 2**14 if "obs" in variable.dims else 2**10)
        )
        return [sizes.get(dim, rows) for dim in variable.dims]

    def _update_constant(self, name: Hashable, variable: xr.Variable) -> None:
        model = self._models[name]
        shared = {"level": slice(min(model.sizes.get("level", 0), variable.sizes.get("level", 0)))}
        if not model.isel(shared, missing_dims="ignore").equals(variable.isel(shared, missing_dims="ignore")):
            raise InputError(f"{name} differs from that of the batches before it")
        if variable.size > model.size:
            self._file[str(name)][tuple(map(slice, variable.shape))] = _encode(variable.values)[0]
            self._models[name] = variable.copy()

    def _blank(self, name: Hashable, first_level: int, last_level: int) -> None:
        """Mark the rows written so far as missing, on these levels. Floats are NaN until written."""
        model = self._models[name]
        along = next(dim for dim in model.dims if dim in self._rows)
        if model.dtype.kind in "fMm":
            return
        for first in range(0, self._rows[along], _CHUNK_VALUES):
            sizes = {
                **model.sizes,
                along: min(_CHUNK_VALUES, self._rows[along] - first),
                "level": last_level - first_level,
            }
            blank = missing_values(tuple(sizes[dim] for dim in model.dims), model.dtype)
            self._store(name, blank, {along: first, "level": first_level})

    def _add_rows(self, name: Hashable, batch: xr.Dataset, levels_before: int) -> None:
        model = self._models[name]
        levels = max(levels_before, batch.sizes.get("level", 0))
        if "level" in model.dims and levels > levels_before:
            self._blank(name, levels_before, levels)
        sizes = {**model.sizes, **batch.sizes, "level": levels}
        shape = tuple(sizes[dim] for dim in model.dims)
        given = batch.variables.get(name)
        if given is None:
            values = missing_values(shape, model.dtype)
        elif set(given.dims) != set(model.dims) or not _fits(given.dtype, model.dtype):
            raise InputError(f"{name} has other dimensions or another type than in the batches before it")
        else:
            if given.attrs.get("units") != model.attrs.get("units") and "units" in model.attrs:
                given = xr.Variable(given.dims, values_in(batch[name], model.attrs["units"]))
            values = given.values if given.dims == model.dims else given.transpose(*model.dims).values
            if values.shape != shape:
                narrow, values = values, missing_values(shape, values.dtype)
                values[tuple(map(slice, narrow.shape))] = narrow
        self._store(name, values, self._rows)

    def _store(self, name: Hashable, values: np.ndarray, corner: Mapping[Hashable, int]) -> None:
        starts = [corner.get(dim, 0) for dim in self._models[name].dims]
        if values.size:
            where = tuple(slice(start, start + size) for start, size in zip(starts, values.shape, strict=True))
            self._file[str(name)][where] = _encode(values)[0]


def _fits(given: np.dtype, stored: np.dtype) -> bool:
    return {given.kind, stored.kind} <= set("USOT") or np.can_cast(given, stored, "same_kind")


def _coordinates(name: Hashable, batch: xr.Dataset) -> dict[str, str]:
    """The CF attribute that ties a variable to its times, places and labels."""
    if name in batch.coords or name == "row_size":
        return {}
    dims = set(batch.variables[name].dims)
    ragged = is_soundings(batch) and "obs" in dims
    names = [
        str(other)
        for other in batch.coords
        if set(batch.variables[other].dims) <= dims | ({"profile"} if ragged else set())
        and (other not in batch.dims or batch.variables[other].dtype.kind in "USOT")
    ]
    return {"coordinates": " ".join(names)} if names else {}
