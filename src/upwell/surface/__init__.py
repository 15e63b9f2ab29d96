"""Skin temperature from thermal images, its check against the ground, and infrared backgrounds."""

from upwell._moved import submodules
from upwell.io.images.image import PixelFlag
from upwell.surface.backgrounds.energy import Ground, daily_temperature
from upwell.surface.backgrounds.flights import calibrate_scan, calibrate_scan_file, read_blackbodies, scan_atmosphere
from upwell.surface.backgrounds.mixtures import class_sites, describe_sites, mix_sites, read_sites, square_sites
from upwell.surface.backgrounds.properties import apparent_thermal_inertia, correct_emissivity, cover_map
from upwell.surface.backgrounds.scanner import blackbody_calibration, scan_angle, scan_geometry, scattering_angle
from upwell.surface.backgrounds.sites import (
    correct_saturation,
    mix_histograms,
    mix_statistics,
    site_histogram,
    site_statistics,
    transfer_histogram,
    transfer_statistics,
)
from upwell.surface.crau.clouds import CloudFlag, CloudLimits, cloud_tests, opaque_cloud_curve
from upwell.surface.crau.ground import compare_with_ground, ground_temperature, screen_clouds
from upwell.surface.crau.hourly import hourly_profiles
from upwell.surface.crau.navigation import cloud_height, fit_control_points, read_control_points
from upwell.surface.crau.series import site_series
from upwell.surface.crau.tables import (
    read_ground_series,
    read_site_series,
    read_times,
    read_weather_series,
)
from upwell.surface.crau.terms import atmospheric_terms
from upwell.surface.skin.brightness import calibrate_image, read_temperature
from upwell.surface.skin.diurnal import diurnal_shape
from upwell.surface.skin.geostationary import geostationary_position, geostationary_view
from upwell.surface.skin.microflicks import microflick_from_temperature, temperature_from_microflick
from upwell.surface.skin.retrieval import correction_steps, retrieve, skin_temperature
from upwell.surface.skin.scenes import surface_temperature_map
from upwell.surface.skin.solver import InputErrors

__all__ = [
    "CloudFlag",
    "CloudLimits",
    "Ground",
    "InputErrors",
    "PixelFlag",
    "apparent_thermal_inertia",
    "atmospheric_terms",
    "blackbody_calibration",
    "calibrate_image",
    "calibrate_scan",
    "calibrate_scan_file",
    "class_sites",
    "cloud_height",
    "cloud_tests",
    "compare_with_ground",
    "correct_emissivity",
    "correct_saturation",
    "correction_steps",
    "cover_map",
    "daily_temperature",
    "describe_sites",
    "diurnal_shape",
    "fit_control_points",
    "geostationary_position",
    "geostationary_view",
    "ground_temperature",
    "hourly_profiles",
    "microflick_from_temperature",
    "mix_histograms",
    "mix_sites",
    "mix_statistics",
    "opaque_cloud_curve",
    "read_blackbodies",
    "read_control_points",
    "read_ground_series",
    "read_site_series",
    "read_sites",
    "read_temperature",
    "read_times",
    "read_weather_series",
    "retrieve",
    "scan_angle",
    "scan_atmosphere",
    "scan_geometry",
    "scattering_angle",
    "screen_clouds",
    "site_histogram",
    "site_series",
    "site_statistics",
    "skin_temperature",
    "square_sites",
    "surface_temperature_map",
    "temperature_from_microflick",
    "transfer_histogram",
    "transfer_statistics",
]

__getattr__ = submodules(__name__)
