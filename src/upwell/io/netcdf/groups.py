"""netCDF-4 and HDF5 files with groups, as the mismatch libraries are stored."""

from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from upwell._files import StrPath, whole_file
from upwell._netcdf import LOCK, store
from upwell.io import limits
from upwell.io.core.sources import Source
from upwell.io.netcdf.classic import check_classic
from upwell.io.netcdf.opening import STORE, is_netcdf, load, reading
from upwell.io.writing import provenance
from upwell.schema.attributes import check_format, header


def write_groups(groups: Mapping[str, xr.Dataset], path: StrPath) -> None:
    """Write each dataset under its path, such as `/` or `/Temperature/Day`. The file appears whole or not at all."""
    import netCDF4

    loaded = {name: dataset.compute() for name, dataset in groups.items()}
    try:
        with whole_file(path) as partial, LOCK, netCDF4.Dataset(partial.resolve(), "w") as file:
            for name, dataset in loaded.items():
                if name == "/":
                    about = header("Co-location mismatch library") | provenance() | dataset.attrs
                    _write_group(dataset.assign_attrs(about), file)
                else:
                    _write_group(dataset, file.createGroup(name))
    except RuntimeError as error:
        raise OSError(f"the netCDF library failed; the disk may be full ({error})") from error


def _write_group(dataset: xr.Dataset, group: Any) -> None:
    packed = {key: {"zlib": True, "complevel": 1} for key, item in dataset.data_vars.items() if item.ndim > 1}
    axes = {key: {"_FillValue": None} for key in dataset.dims if key in dataset.variables}
    dataset.dump_to_store(store(group), encoding={**packed, **axes})


def read_groups(source: Source) -> dict[str, xr.Dataset]:
    """Every group of a file, by its path. Times stay numbers."""
    import netCDF4

    if not is_netcdf(source) or not source.is_plain:
        raise source.error("is not a netCDF or HDF5 file; if it is packed, unpack it first")
    groups, held = {}, 0
    with LOCK, reading(source):
        if source.head.startswith(b"CDF"):
            with source.open() as stream:
                check_classic(stream, source.size)
        with netCDF4.Dataset(source.path.resolve()) as file:
            for group in _walk(file):
                held += sum(8 * variable.size for variable in group.variables.values())
                source.check_size(limits.WHOLE_FILE_BYTES, held, "it is no library")
                lazy = xr.open_dataset(store(group), engine=STORE, decode_times=False, decode_timedelta=False)
                groups[group.path] = load(source, lazy)
    check_format(groups["/"].attrs, source.path)
    return groups


def _walk(group: Any) -> Iterator[Any]:
    yield group
    for child in group.groups.values():
        yield from _walk(child)
