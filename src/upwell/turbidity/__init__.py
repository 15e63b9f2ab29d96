"""The Linke turbidity factor, from a station's measurements to a world map, after Remund et al. (2003)."""

from upwell._moved import submodules
from upwell.turbidity.aerosol import angstrom_exponent, from_aerosol
from upwell.turbidity.clearsky import clear_sky, esra, from_beam, rayleigh_thickness, scale_to_altitude
from upwell.turbidity.clock import clock_offset
from upwell.turbidity.daily import daily_clear_sky, from_daily_global
from upwell.turbidity.files.linke_maps import read_map, write_map
from upwell.turbidity.files.linke_stations import read_stations
from upwell.turbidity.gridded import grid_from_aerosol, grid_from_clear_sky
from upwell.turbidity.lookups import lookup, lookup_series
from upwell.turbidity.maps import build_map, cross_validate
from upwell.turbidity.residuals import Interpolation, interpolate_residuals
from upwell.turbidity.series import clear_sky_series
from upwell.turbidity.sites import hourly_turbidity, site_turbidity
from upwell.turbidity.validation import validation_scores
from upwell.turbidity.wavelets import atrous, fuse

__all__ = [
    "Interpolation",
    "angstrom_exponent",
    "atrous",
    "build_map",
    "clear_sky",
    "clear_sky_series",
    "clock_offset",
    "cross_validate",
    "daily_clear_sky",
    "esra",
    "from_aerosol",
    "from_beam",
    "from_daily_global",
    "fuse",
    "grid_from_aerosol",
    "grid_from_clear_sky",
    "hourly_turbidity",
    "interpolate_residuals",
    "lookup",
    "lookup_series",
    "rayleigh_thickness",
    "read_map",
    "read_stations",
    "scale_to_altitude",
    "site_turbidity",
    "validation_scores",
    "write_map",
]

__getattr__ = submodules(__name__)
