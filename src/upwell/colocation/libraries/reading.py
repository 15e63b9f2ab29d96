"""Finding which library a file or a folder holds."""

from pathlib import Path

import xarray as xr

from upwell._files import StrPath
from upwell.colocation.libraries import profile_tables
from upwell.colocation.libraries.aerosol import AerosolLibrary
from upwell.colocation.libraries.library import UNITS, Library
from upwell.colocation.libraries.ozone import OzoneLibrary
from upwell.colocation.libraries.profile import ProfileLibrary
from upwell.colocation.libraries.rate_workbook import read_rates
from upwell.colocation.libraries.temporal import TemporalLibrary
from upwell.errors import InputError
from upwell.io.core.sources import open_sources
from upwell.io.netcdf.groups import read_groups

_OF_ONE_BUILD = ("latitude", "longitude", "period", "mean_ozone_du")


def read_library(path: StrPath) -> Library:
    """Read any of the mismatch libraries. Which one it is, is found from the content.

    Parameters
    ----------
    path
        A file, or a folder with the workbooks of a temporal library or one station's ozone files. Any one of a
        station's ozone files stands for all that lie beside it.

    Returns
    -------
    Library
        Of the subclass of its kind.
    """
    try:
        return _from_folder(Path(path)) if Path(path).is_dir() else _from_file(Path(path))
    except InputError as error:
        raise (error if error.path else InputError(error.cause, path)) from None
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(f"is not a whole library: {str(error).partition('. ')[0]}", path) from error


def _from_file(path: Path) -> Library:
    source = open_sources(path)[0]
    if source.member is None and source.head.startswith(b"PK"):
        return _from_workbooks([path])
    groups = read_groups(source)
    root = groups["/"]
    if root.attrs.get("upwell_library") == "temporal":
        return TemporalLibrary({name: groups[f"/{name}"] for name in UNITS if f"/{name}" in groups}, root.attrs)
    if root.attrs.get("upwell_library") == "ozone":
        start = "_".join(path.name.split("_")[:2]) + "_"
        return _from_ozone_files(
            [other for other in _ozone_files(path.parent) if other.name.startswith(start)] or [path]
        )
    if profile_tables.in_groups(groups):
        return ProfileLibrary(profile_tables.profile_tables(groups), root.attrs)
    if "dist_list" in root.variables and "timegap_list" in root.variables:
        pairs = {"pairs": groups["/pairs"]} if "/pairs" in groups else {}
        return AerosolLibrary({"matches": root.drop_attrs(deep=False), **pairs}, root.attrs)
    raise source.error("is not a mismatch library: build one with `upwell mismatch`")


def _from_folder(folder: Path) -> Library:
    if workbooks := sorted(path for path in folder.glob("*.xlsx") if not path.name.startswith(("~$", "."))):
        return _from_workbooks(workbooks)
    if files := _ozone_files(folder):
        return _from_ozone_files(files)
    raise InputError("holds no workbooks of rates and no TOC_*.nc files", folder)


def _ozone_files(folder: Path) -> list[Path]:
    return sorted(folder.glob("TOC_*.nc"))


def _from_ozone_files(paths: list[Path]) -> OzoneLibrary:
    files = [read_groups(open_sources(path)[0])["/"] for path in paths]
    if len(stations := {file.attrs["station"] for file in files}) > 1:
        raise InputError(f"holds the ozone libraries of {len(stations)} stations: give one of a station's files")
    for path, file in zip(paths, files, strict=True):
        if any(file.attrs.get(name) != files[0].attrs.get(name) for name in _OF_ONE_BUILD):
            raise InputError(f"was built from other fields than {paths[0].name}: move the older files away", path)
    return OzoneLibrary._from_files(files)


def _from_workbooks(paths: list[Path]) -> TemporalLibrary:
    tables: dict[str, xr.Dataset] = {}
    for path in paths:
        quantity, table, attrs = read_rates(open_sources(path)[0])
        if tables.setdefault(quantity, table) is not table:
            raise InputError(f"is a second workbook of {quantity} in its folder: give one of the two", path)
    return TemporalLibrary(tables, attrs)
