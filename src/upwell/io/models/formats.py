"""The formats of model fields: this folder's part of `upwell.io.formats`. It must not load numpy."""

from upwell.io.core.reader import Format

FORMATS = (
    Format(
        "ERA5 pressure levels, netCDF",
        "profiles",
        "upwell.io.models.era5",
        container="netcdf",
        notes="one for each time and grid point",
        checked_on="real extracts; `sp`, `skt` and `r` alone on constructed ones",
    ),
)
