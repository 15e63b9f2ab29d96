"""Public functions give the same result, or an InputError, for the same values in other units or another order."""

import dataclasses
import functools
import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from docstring_rules import public_objects

import upwell
from upwell import InputError

pytestmark = pytest.mark.filterwarnings("ignore::upwell.errors.UpwellWarning")

# For each of our units: pint's name of another, its `units` attribute, and the way there.
OTHER = {
    "hPa": ("Pa", "Pa", lambda x: x * 100),
    "K": ("degC", "degC", lambda x: x - 273.15),
    "m": ("km", "km", lambda x: x / 1e3),
    "km": ("m", "m", lambda x: x * 1e3),
    "nm": ("um", "micron", lambda x: x / 1e3),
    "cm": ("mm", "kg m-2", lambda x: x * 10),
    "degree": ("radian", "rad", np.radians),
    "%": ("dimensionless", "1", lambda x: x / 100),
    "1": ("percent", "%", lambda x: x * 100),
    "mol mol-1": ("ppm", "ppmv", lambda x: x * 1e6),
    "kg/kg": ("g/kg", "g kg-1", lambda x: x * 1e3),
    "cm-1": ("1/m", "m-1", lambda x: x * 100),
    "m s-1": ("km/h", "km/h", lambda x: x * 3.6),
    "h": ("minute", "min", lambda x: x * 60),
    "W m-2": ("kW/m**2", "kW m-2", lambda x: x / 1e3),
    "GHz": ("MHz", "MHz", lambda x: x * 1e3),
    "mW m-2 sr-1 (cm-1)-1": ("W/m**2/sr*cm", "W m-2 sr-1 (cm-1)-1", lambda x: x / 1e3),
}
SAME_UNITS = {"degrees_north": "degree", "degrees_east": "degree"}
COUNT, SITES = 4, ["a", "b", "c", "d"]


@dataclasses.dataclass
class Drawn:
    """An argument that is drawn at random: one value, or one for each site, falling."""

    unit: str
    low: float
    high: float
    is_single: bool = False

    def draw(self, rng):
        return (
            rng.uniform(self.low, self.high) if self.is_single else -np.sort(-rng.uniform(self.low, self.high, COUNT))
        )


def one(drawn):
    return dataclasses.replace(drawn, is_single=True)


P, T, DEW = Drawn("hPa", 500, 1000), Drawn("K", 285, 300), Drawn("K", 260, 280)
P_BY_LEVEL = np.tile([1000.0, 500], (COUNT, 1))
RH, H2O, Z = Drawn("%", 20, 90), Drawn("mol mol-1", 1e-3, 1e-2), Drawn("m", 100, 2000)
LAT, LON, ANGLE = Drawn("degree", 35, 50), Drawn("degree", 1, 20), Drawn("degree", 20, 60)
NU, RADIANCE = Drawn("cm-1", 700, 1200), Drawn("mW m-2 sr-1 (cm-1)-1", 40, 90)
SHARE, LINKE, AOD = Drawn("1", 0.9, 0.99), Drawn("1", 2.5, 5), Drawn("1", 0.05, 0.4)
PLACE, ONE_PLACE = {"latitude": LAT, "longitude": LON}, {"latitude": one(LAT), "longitude": one(LON)}
NOON, WINDOW = np.datetime64("1987-06-01T12:00"), "seviri-meteosat-11:9"
LIMITS = {"max_distance_km": Drawn("km", 300, 900, True), "max_hours": Drawn("h", 1, 2, True)}


def sounding():
    return upwell.examples.nimes_sounding()


def launches():
    return upwell.examples.studies.launches(4)


def profile():
    return upwell.soundings.complete(sounding())[["pressure", "temperature", "h2o", "elevation"]]


def profiles():
    return xr.concat([profile()] * COUNT, "profile").assign_coords(profile=SITES)


def points():
    where = {"latitude": [40.0, 43, 46, 49], "longitude": [2.0, 4, 6, 8]}
    variables = {name: ("point", values, {"units": "degree"}) for name, values in where.items()}
    return xr.Dataset({**variables, "time": ("point", NOON + np.arange(4) * np.timedelta64(50, "m"))})


def planck(method, **arguments):
    return getattr(upwell.instruments.BandPlanck.at([900.0] * COUNT), method)(**arguments)


def arrays(**arguments):
    air = profile().isel(profile=0)
    levels = [np.tile(air[name].values, (COUNT, 1)) for name in ("pressure", "temperature", "h2o")]
    return upwell.transfer.Simulator("mhs-metop-a:1").arrays(*levels, **arguments).brightness_temperature


SCENE = {"zenith_angle": ANGLE, "emissivity": SHARE, "surface_temperature": T}
SKIN = {"observed_k": T, "profiles": sounding, "channel": WINDOW, "emissivity": SHARE, "zenith_angle": ANGLE}
CALLS = [
    ("physics.dewpoint_from_mole_fraction", {"pressure": P, "h2o": H2O}),
    ("physics.dewpoint_from_relative_humidity", {"temperature": T, "relative_humidity": RH}),
    ("physics.dewpoint_from_vapor_pressure", {"vapor_pressure": Drawn("hPa", 1, 20)}),
    ("physics.geometric_from_geopotential", {"height": Z}),
    ("physics.geopotential_from_geometric", {"height": Z}),
    ("physics.great_circle_distance", {"latitude_a": LAT, "longitude_a": LON, "latitude_b": LAT, "longitude_b": LON}),
    ("physics.height_from_pressure", {"pressure": P, "temperature": T, "h2o": H2O, "surface_height": one(Z)}),
    ("physics.is_land", PLACE),
    ("physics.mole_fraction_from_dewpoint", {"pressure": P, "dewpoint": DEW}),
    ("physics.mole_fraction_from_relative_humidity", {"pressure": P, "temperature": T, "relative_humidity": RH}),
    ("physics.mole_fraction_from_specific_humidity", {"specific_humidity": Drawn("kg/kg", 1e-3, 1e-2)}),
    ("physics.planck_radiance", {"wavenumber": NU, "temperature": T}),
    ("physics.planck_slope", {"wavenumber": NU, "temperature": T}),
    ("physics.precipitable_water", {"pressure": P, "h2o": H2O, "top": Drawn("hPa", 400, 500, True)}),
    ("physics.pressure_from_height", {"height": Z, "temperature": T, "h2o": H2O, "surface_pressure": one(P)}),
    ("physics.relative_humidity_from_dewpoint", {"temperature": T, "dewpoint": DEW}),
    ("physics.relative_humidity_from_mole_fraction", {"pressure": P, "temperature": T, "h2o": H2O}),
    ("physics.saturation_pressure", {"temperature": T}),
    ("physics.solar_position", {"time": NOON, **PLACE, "pressure": P, "temperature": T}),
    ("physics.specific_humidity_from_mole_fraction", {"h2o": H2O}),
    ("physics.standard_pressure", {"height": Z}),
    ("physics.temperature_from_radiance", {"wavenumber": NU, "radiance": RADIANCE}),
    ("physics.unit_vectors", PLACE),
    ("physics.virtual_temperature", {"temperature": T, "h2o": H2O}),
    (
        "physics.sea_surface.microwave_sea_emissivity",
        {
            "frequency": Drawn("GHz", 20, 90),
            "zenith_angle": ANGLE,
            "temperature": T,
            "wind_speed": Drawn("m s-1", 2, 12),
        },
    ),
    (
        "spectroscopy.microwave.microwave_absorption",
        {"frequency": Drawn("GHz", 20, 90, True), "pressure": P, "temperature": T, "h2o": H2O},
    ),
    ("soundings.arsa_product", {"soundings": sounding, "qc": "standard"}),
    ("soundings.check", {"soundings": sounding}),
    ("soundings.clean_levels", {"soundings": sounding}),
    ("soundings.complete", {"soundings": sounding}),
    ("soundings.climatology_gases", {"pressure": P_BY_LEVEL, "time": NOON, "latitude": LAT}),
    (
        "soundings.far_from_climate",
        {"pressure": P_BY_LEVEL, "temperature": [[290.0, 400]] * COUNT, "time": NOON, "latitude": LAT},
    ),
    ("soundings.precipitable_water", {"data": sounding, "top": one(P)}),
    ("instruments.BandPlanck.at", {"wavenumber": NU}),
    ("instruments.Passband.from_offsets", {"centre": Drawn("GHz", 50, 60, True), "width": Drawn("GHz", 0.1, 1, True)}),
    (functools.partial(planck, "radiance"), {"temperature": T}),
    (functools.partial(planck, "slope"), {"temperature": T}),
    (functools.partial(planck, "temperature"), {"radiance": RADIANCE}),
    (arrays, SCENE),
    ("simulate", {"source": sounding, "instruments": "hirs-metop-a:8,12", "observer_height": one(Z)}),
    ("simulate", {"source": profiles, "instruments": "hirs-metop-a:8,12", **SCENE}),
    (
        "simulate",
        {"source": profiles, "instruments": "hirs-metop-a:8", "cloud_top_pressure": P, "cloud_fraction": SHARE},
    ),
    (
        "simulate",
        {"source": profiles, "instruments": "mhs-metop-a:1", "emissivity": "sea", "wind_speed": Drawn("m s-1", 2, 12)},
    ),
    ("surface.apparent_thermal_inertia", {"day": T, "night": DEW, "albedo": AOD}),
    ("surface.atmospheric_terms", {"soundings": sounding, "channel": WINDOW, "zenith_angle": one(ANGLE)}),
    (
        "surface.blackbody_calibration",
        {"cold_temperature": one(DEW), "hot_temperature": one(T), "cold_count": 20, "hot_count": 200},
    ),
    ("surface.cloud_height", {"temperature": DEW, "profile": profile}),
    ("surface.correct_emissivity", {"temperature": T, "emissivity": SHARE, "sky_temperature": DEW}),
    ("surface.correction_steps", {**SKIN, "observed_k": one(T), "emissivity": one(SHARE), "zenith_angle": one(ANGLE)}),
    (
        "surface.daily_temperature",
        {"date": "1987-06-01", **ONE_PLACE, "air_temperature": one(T), "dewpoint": one(DEW), "pressure": one(P)},
    ),
    ("surface.diurnal_shape", {"time": NOON, **ONE_PLACE}),
    (
        "surface.geostationary_position",
        {"line": 2000.0, "column": 1200.0, "height": Z, "satellite_longitude": one(LON)},
    ),
    ("surface.geostationary_view", {**PLACE, "height": Z}),
    (
        "surface.ground_temperature",
        {"reading_k": one(T), "profiles": profile, "emissivity": one(SHARE), "zenith_angle": one(ANGLE)},
    ),
    ("surface.hourly_profiles", {"soundings": launches, **ONE_PLACE, "max_gap_hours": Drawn("h", 13, 20, True)}),
    ("surface.microflick_from_temperature", {"temperature": T}),
    ("surface.retrieve", SKIN),
    (
        "surface.scan_atmosphere",
        {"soundings": sounding, "observer_height": one(Z), "angle": ANGLE, "surface_temperature": one(T)},
    ),
    ("surface.scan_geometry", {"angle": ANGLE, "altitude": one(Z)}),
    ("surface.scattering_angle", {"solar_zenith": ANGLE, "view_zenith": ANGLE, "relative_azimuth": ANGLE}),
    ("surface.skin_temperature", {**SKIN, "elevation": Drawn("m", 100, 500)}),
    ("colocation.balloon_drift", {"soundings": sounding, "pressure": P, "ascent_rate": Drawn("m s-1", 4, 6, True)}),
    ("colocation.colocate", {"a": points, "b": points, **LIMITS}),
    ("colocation.match", {"a": points, "b": points, **LIMITS}),
    ("colocation.spline_profiles", {"soundings": sounding, "pressure": P}),
    ("colocation.ObservationOperator.direct_sun", {"time": NOON, **ONE_PLACE}),
    ("colocation.ObservationOperator.zenith_sky", {"time": NOON, **ONE_PLACE}),
    (
        "colocation.ObservationOperator.footprint",
        {
            **ONE_PLACE,
            "across_km": Drawn("km", 20, 80, True),
            "along_km": Drawn("km", 20, 80, True),
            "heading": one(ANGLE),
        },
    ),
    (
        "turbidity.angstrom_exponent",
        {"aod_1": AOD, "wavelength_1": Drawn("nm", 400, 500), "aod_2": AOD, "wavelength_2": Drawn("nm", 800, 900)},
    ),
    ("turbidity.clear_sky", {"times": NOON, **PLACE, "linke_turbidity": LINKE, "altitude": Z}),
    ("turbidity.daily_clear_sky", {"dates": "1987-06-01", "latitude": LAT, "linke_turbidity": LINKE, "altitude": Z}),
    ("turbidity.esra", {"apparent_elevation": ANGLE, "linke_turbidity": LINKE, "altitude": Z}),
    (
        "turbidity.from_aerosol",
        {"aod": AOD, "precipitable_water_cm": Drawn("cm", 1, 3), "wavelength_nm": Drawn("nm", 400, 900), "altitude": Z},
    ),
    ("turbidity.from_beam", {"dni": Drawn("W m-2", 600, 800), "apparent_elevation": ANGLE, "altitude": Z}),
    ("turbidity.from_daily_global", {"irradiation": 8000.0, "dates": "1987-06-01", "latitude": LAT, "altitude": Z}),
    ("turbidity.lookup", {**PLACE, "altitude": Z}),
    ("turbidity.rayleigh_thickness", {"air_mass": LINKE, "altitude": Z}),
    ("turbidity.scale_to_altitude", {"linke_turbidity": LINKE, "altitude": Z, "from_altitude": Z}),
    ("assessment.compare", {"a": launches, "b": launches, "max_hours": Drawn("h", 1, 2, True)}),
    (
        "assessment.residuals",
        {
            "soundings": launches,
            "observations": lambda: upwell.examples.studies.pixels(launches()),
            "max_distance_km": Drawn("km", 30, 60, True),
            "max_hours": Drawn("h", 2, 3, True),
            "emissivity": one(SHARE),
        },
    ),
]


def with_attribute(values, unit):
    _, spelling, convert = OTHER[unit]
    return xr.DataArray(convert(values), dims=["profile"][: np.ndim(values)], attrs={"units": spelling})


def as_quantity(values, unit):
    spelling, _, convert = OTHER[unit]
    return pint.get_application_registry().Quantity(convert(values), spelling)


def in_other_units(dataset):
    changed = dataset.copy()
    for name, variable in dataset.variables.items():
        unit = variable.attrs.get("units")
        if (unit := SAME_UNITS.get(unit, unit)) in OTHER:
            _, spelling, convert = OTHER[unit]
            changed[name] = variable.dims, convert(variable.values), {**variable.attrs, "units": spelling}
    return changed.transpose(*reversed(list(changed.dims)))


def all_numbers(result):
    """Every number of a result, whatever holds them. An input that it hands back in its own unit is left out."""
    if isinstance(result, xr.Dataset):
        ours = {
            name: each
            for name, each in result.data_vars.items()
            if each.attrs.get("units") not in ("Pa", "degC", "km", "rad")
        }
        return all_numbers(ours)
    if isinstance(result, Mapping | pd.DataFrame):
        return {f"{name}/{key}": part for name in result for key, part in all_numbers(result[name]).items()}
    if dataclasses.is_dataclass(result):
        return all_numbers({field.name: getattr(result, field.name) for field in dataclasses.fields(result)})
    if isinstance(result, tuple):
        return all_numbers(dict(enumerate(result)))
    return {"": np.ravel(result).astype(float)} if np.asarray(result).dtype.kind in "fiub" else {}


def other_spellings(arguments, plain, rng):
    """Each way to give the same values, by name."""
    drawn = {name: each for name, each in arguments.items() if isinstance(each, Drawn)}
    for name, each in drawn.items():
        yield f"{name} with a units attribute", {name: with_attribute(plain[name], each.unit)}
        yield f"{name} as a quantity", {name: as_quantity(plain[name], each.unit)}
    for name, value in plain.items():
        if isinstance(value, xr.Dataset):
            yield f"{name} in other units", {name: in_other_units(value)}
    labelled = {
        name: xr.DataArray(plain[name], {"profile": SITES}) for name, each in drawn.items() if not each.is_single
    }
    has_own_labels = any(isinstance(value, xr.Dataset) and "profile" in value.indexes for value in plain.values())
    for name in list(labelled)[0 if has_own_labels else 1 :]:
        yield (
            f"{name} in another order",
            {**labelled, name: labelled[name].roll(profile=rng.integers(1, COUNT), roll_coords=True)},
        )


def name_of(function):
    return function if isinstance(function, str) else getattr(function, "__name__", None) or function.args[0]


@pytest.mark.parametrize(("function", "arguments"), CALLS, ids=[name_of(function) for function, _ in CALLS])
def test_other_units_and_another_order_change_nothing(function, arguments):
    rng = np.random.default_rng(zlib.crc32(name_of(function).encode()))
    call = functools.reduce(getattr, function.split("."), upwell) if isinstance(function, str) else function
    plain = {
        name: each.draw(rng) if isinstance(each, Drawn) else each() if callable(each) else each
        for name, each in arguments.items()
    }
    expected, accepted, wrong = all_numbers(call(**plain)), 0, []
    assert any(np.isfinite(values).any() for values in expected.values())
    for how, changes in other_spellings(arguments, plain, rng):
        try:
            found = all_numbers(call(**plain | changes))
        except InputError:
            continue
        accepted += 1
        assert found
        wrong += [
            f"{how}: {name}"
            for name in found
            if not np.allclose(
                found[name], expected[name], 1e-5, 1e-7 if "assessment" not in str(function) else 1e-4, equal_nan=True
            )
        ]
    assert not wrong
    assert accepted


def test_every_function_of_physics_is_tried():
    tried = {function for function, _ in CALLS if isinstance(function, str)}
    assert {
        name.removeprefix("upwell.") for name, thing in public_objects("upwell.physics") if hasattr(thing, "units")
    } <= tried
