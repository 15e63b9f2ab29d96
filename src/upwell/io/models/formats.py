"""The formats of model fields: this folder's part of `upwell.io.formats`. It must not load numpy."""

from upwell.io.core.reader import Format

FORMATS = (
    Format(
        "model fields in netCDF: ERA5, MERRA-2, GFS, CMIP, WRF",
        "profiles",
        "upwell.io.models.files",
        container="netcdf",
        notes="one for each time and grid point; see [Model fields](model-fields.md)",
        checked_on="real extracts of ERA5, the IFS and GFS; the others on constructed files",
    ),
    Format(
        "model fields in GRIB 1 and 2",
        "profiles",
        "upwell.io.models.files",
        sign=rb"\A.{0,256}?GRIB...[\1\2]",
        notes="needs the extra `grib`",
        checked_on="constructed files only",
    ),
)
