"""The formats of satellite observations: this folder's part of `upwell.io.formats`. It must not load numpy."""

from upwell.io.core.reader import BUFR_SIGN, Format

FORMATS = (
    Format(
        "HIRS, MHS, AMSU-B and IASI BUFR",
        "observations",
        "upwell.io.satellite.bufr",
        BUFR_SIGN,
        notes="needs the extra `bufr`",
        checked_on="real Metop-A files; AMSU-B not at all",
    ),
    Format(
        "netCDF of brightness temperatures",
        "observations",
        "upwell.io.satellite.observations",
        r"(?i)brightness|^\W*(b\W*t|t\W*b)\W*$|^[bt]_[bt]$",
        container="netcdf",
        checked_on="constructed files",
    ),
)
