"""The formats of satellite observations: this folder's part of `upwell.io.formats`. It must not load numpy."""

from upwell.io.core.reader import BUFR_SIGN, Format

_SEE = "see [Satellite files](satellite-files.md)"

FORMATS = (
    Format(
        "BUFR radiances, WMO's and NCEP's",
        "observations",
        "upwell.io.satellite.bufr",
        BUFR_SIGN,
        notes=f"{_SEE}; WMO's need the extra `bufr`",
        checked_on="real HIRS, MHS, ATMS, CrIS and IASI files",
    ),
    Format(
        "NOAA SDR of ATMS and CrIS",
        "observations",
        "upwell.io.satellite.jpss",
        rb"\x89HDF\r\n.*All_Data",
        notes=_SEE,
        checked_on="a real ATMS granule; CrIS on constructed files",
    ),
    Format(
        "NASA level 1C of ATMS, MHS and AMSU-B",
        "observations",
        "upwell.io.satellite.gpm",
        "^FileHeader$",
        container="netcdf",
        notes=_SEE,
        checked_on="a real ATMS file",
    ),
    Format(
        "Aqua AMSU-A level 1B",
        "observations",
        "upwell.io.satellite.aqua",
        rb"\A\x0e\x03\x13\x01",
        notes=f"{_SEE}; needs the extra `modis`",
        checked_on="a real granule",
    ),
    Format(
        "IODA brightness temperatures",
        "observations",
        "upwell.io.satellite.ioda",
        "^_ioda_layout",
        container="netcdf",
        notes=_SEE,
        checked_on="real ATMS and HIRS files",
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
