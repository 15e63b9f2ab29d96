"""One constructed atmosphere on a small grid, laid out as each archive of model fields has it."""

import numpy as np
import xarray as xr

from upwell import physics

LEVELS = np.array([1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10, 5, 2, 1.0])
TIMES = np.array(["2021-07-15T12", "2021-07-15T18"], "datetime64[ns]")
LATITUDES, LONGITUDES = np.array([41.0, 40.0]), np.array([254.0, 255.0, 256.0])
GROUND = np.array([[1012.0, 980, 900], [790, 1000, 840]]) + np.array([0, 1.0])[:, None, None]
"""(time, latitude, longitude), hPa."""
WARMER = np.arange(12.0).reshape(GROUND.shape) / 4  # so that no two columns are alike
HYBRID_B = np.linspace(0.995, 0, 24) ** 2
HYBRID_A = 1 + 400 * np.sqrt(HYBRID_B) * (1 - np.sqrt(HYBRID_B))  # hPa


def _with_levels(values):
    return values[:, None]


def air(pressure=LEVELS[:, None, None]):
    """Pressure, temperature, and the mole fractions of water and ozone, (time, level, latitude, longitude)."""
    p = pressure + 0 * _with_levels(GROUND)
    temperature = 295 * (np.maximum(p, 200) / 1000) ** 0.19 + 8 * np.log(200 / np.minimum(p, 200))
    h2o = 4e-6 + 0.012 * (p / 1000) ** 4.5
    return p, temperature + _with_levels(WARMER), h2o, 4e-8 + 7e-6 * np.exp(-(np.log(p / 10) ** 2) / 3)


def hybrid_pressure():
    return HYBRID_A[:, None, None] + HYBRID_B[:, None, None] * _with_levels(GROUND)


def by_mass(h2o, o3):
    """Specific humidity and ozone's mass fraction, from the molar masses."""
    moist_air = 28.9647 * (1 - h2o) + 18.01528 * h2o
    return h2o * 18.01528 / moist_air, o3 * 47.9982 / moist_air


def humidity(liquid_share):
    """Relative humidity in %, against a blend of liquid water and ice."""
    p, t, h2o, _ = air()
    share = liquid_share(t)
    return (
        100
        * h2o
        * p
        / (share * physics.saturation_pressure(t) + (1 - share) * physics.saturation_pressure(t, over="ice"))
    )


def _field(dims, names, pressure=LEVELS[:, None, None], ground_name=None):
    _, t, h2o, o3 = air(pressure)
    q, ozone = by_mass(h2o, o3)
    units = ("K", "kg kg-1", "kg kg-1")
    variables = {name: (dims, v, {"units": u}) for name, v, u in zip(names, (t, q, ozone), units, strict=True)}
    variables[ground_name] = ((dims[0], *dims[2:]), GROUND * 100, {"units": "Pa"})
    return xr.Dataset(variables, {dims[0]: TIMES, dims[2]: LATITUDES, dims[3]: LONGITUDES})


def era5():
    field = _field(("valid_time", "pressure_level", "latitude", "longitude"), ("t", "q", "o3"), ground_name="sp")
    return field.assign_coords(pressure_level=("pressure_level", LEVELS, {"units": "hPa"}), number=0)


def old_era5():
    field = era5().rename(valid_time="time", pressure_level="level").isel(level=slice(None, None, -1))
    return field.assign_coords(level=("level", field.level.values.astype(int), {"units": "millibars"}))


def long_named_era5():
    names = {"t": "temperature", "q": "specific_humidity", "o3": "ozone_mass_mixing_ratio", "sp": "surface_pressure"}
    return old_era5().rename(names).transpose("longitude", "latitude", "level", "time")


def ncar_era5():
    return old_era5().rename(t="T", q="Q", o3="O3", sp="SP").assign(utc_date=("time", [2021071512, 2021071518]))


def merra2():
    field = _field(("time", "lev", "lat", "lon"), ("T", "QV", "O3"), ground_name="PS")
    field = field.assign_coords(lev=("lev", LEVELS, {"units": "hPa"}))
    return field.assign({name: field[name].where(field.lev * 100 < field.PS) for name in ("T", "QV", "O3")})


def gfs():
    """As THREDDS serves it, where each variable may have axes of its own."""
    names = ("Temperature_isobaric", "q", "Ozone_Mixing_Ratio_isobaric")
    field = _field(("time", "isobaric", "lat", "lon"), names, ground_name="Pressure_surface").drop_vars("q")
    relative = humidity(lambda t: np.clip((t - 253.16) / 20, 0, 1))[:, ::-1]
    field["Relative_humidity_isobaric"] = (("time1", "isobaric3", "lat", "lon"), relative, {"units": "%"})
    levels = {"isobaric": LEVELS, "isobaric3": LEVELS[::-1]}
    return field.assign_coords(time1=TIMES, **{dim: (dim, 100 * p, {"units": "Pa"}) for dim, p in levels.items()})


def _as_cmip(field, pressure, calendar):
    field["hus"].attrs = {"units": "1", "standard_name": "specific_humidity"}
    field["o3"] = (field.o3.dims, air(pressure)[3], {"units": "mol mol-1"})
    time = xr.date_range("2021-07-15 12:00", periods=2, freq="6h", calendar=calendar, use_cftime=True)
    return field.assign_coords(time=time).assign(lat_bnds=(("lat", "bnds"), np.zeros((2, 2))))


def cmip():
    field = _field(("time", "plev", "lat", "lon"), ("ta", "hus", "o3"), ground_name="ps")
    return _as_cmip(field, LEVELS[:, None, None], "360_day").assign_coords(plev=("plev", LEVELS * 100, {"units": "Pa"}))


def by_standard_names():
    field = era5().rename(t="a", q="b", o3="c", sp="d", pressure_level="e", latitude="y", longitude="x")
    standard = ["air_temperature", "specific_humidity", "mass_fraction_of_ozone_in_air", "surface_air_pressure"]
    for name, meaning in zip("abcdyx", [*standard, "latitude", "longitude"], strict=True):
        field[name].attrs["standard_name"] = meaning
    return field


def _on_hybrid_levels(names, ground_name):
    return _field(("time", "lev", "lat", "lon"), names, hybrid_pressure(), ground_name)


def cmip_hybrid():
    field = _as_cmip(_on_hybrid_levels(("ta", "hus", "o3"), "ps"), hybrid_pressure(), "noleap")
    attrs = {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate", "formula_terms": "p0: p0 a: a b: b ps: ps"}
    field = field.assign(a=("lev", HYBRID_A / 1000), b=("lev", HYBRID_B), p0=((), 1e5, {"units": "Pa"}))
    return field.assign_coords(lev=("lev", HYBRID_A / 1000 + HYBRID_B, attrs))


def cdo_hybrid():
    """ERA5's model levels after CDO: the coefficients of all levels on their own dimension, and ln ps on a level."""
    field = _on_hybrid_levels(("t", "q", "o3"), "sp").isel(lev=slice(None, None, -1))
    field["lnsp"] = np.log(field.sp).expand_dims(lev_2=[1.0], axis=1).drop_attrs()
    field["hyam"] = ("nhym", np.r_[1, 10, 100 * HYBRID_A[::-1]], {"units": "Pa"})
    field["hybm"] = ("nhym", np.r_[0, 0, HYBRID_B[::-1]])
    return field.drop_vars("sp").assign_coords(lev=("lev", np.arange(HYBRID_B.size) + 3.0, {"units": "level"}))


def merra2_model_levels():
    field = _on_hybrid_levels(("T", "QV", "O3"), "PS")
    field["PL"] = (field["T"].dims, 100 * hybrid_pressure(), {"units": "Pa"})
    return field.isel(lev=slice(None, None, -1)).assign_coords(lev=("lev", np.arange(24) + 1.0, {"units": "layer"}))


def wrf():
    p, t, h2o, o3 = air(hybrid_pressure())
    q, _ = by_mass(h2o, o3)
    dims, flat = ("Time", "bottom_top", "south_north", "west_east"), ("Time", "south_north", "west_east")
    variables = {
        "T": (
            dims,
            t * (1000 / p) ** (2 / 7) - 300,
            {"units": "K", "description": "perturbation potential temperature"},
        ),
        "P": (dims, p, {"units": "Pa"}),
        "PB": (dims, 99 * p, {"units": "Pa"}),
        "QVAPOR": (dims, q / (1 - q), {"units": "kg kg-1"}),
        "o3": (dims, o3 * 1e6, {"units": "ppmv"}),
        "PSFC": (flat, GROUND * 100, {"units": "Pa"}),
        "Times": ("Time", [b"2021-07-15_12:00:00", b"2021-07-15_18:00:00"]),
    }
    places = {"XLAT": (flat, LATITUDES[:, None] + 0 * GROUND), "XLONG": (flat, LONGITUDES + 0 * GROUND)}
    return xr.Dataset(variables, places)


ON_PRESSURE_LEVELS = (era5, old_era5, long_named_era5, ncar_era5, merra2, gfs, cmip, by_standard_names)
ON_HYBRID_LEVELS = (cmip_hybrid, cdo_hybrid, merra2_model_levels, wrf)


def grib(edition=2, hybrid=False, names=("t", "q", "o3", "sp", "u")):
    """The bytes of a GRIB file, from the samples that ecCodes ships."""
    import eccodes

    _, t, h2o, o3 = air(hybrid_pressure() if hybrid else LEVELS[:, None, None])
    fields = dict(zip(("q", "o3"), by_mass(h2o, o3), strict=True), t=t, u=t, sp=_with_levels(GROUND * 100))
    grid = {"Ni": 3, "Nj": 2, "iDirectionIncrementInDegrees": 1.0, "jDirectionIncrementInDegrees": 1.0}
    for end, place in (("First", 0), ("Last", -1)):
        grid[f"latitudeOf{end}GridPointInDegrees"] = LATITUDES[place]
        grid[f"longitudeOf{end}GridPointInDegrees"] = LONGITUDES[place]
    bounds = [[0.0], [0.0]]  # each level is the mean of its two bounds
    for coefficients, edges in zip((100 * HYBRID_A, HYBRID_B), bounds, strict=True):
        for value in coefficients[::-1]:
            edges.append(2 * value - edges[-1])
    messages = []
    for name in names:
        sample = eccodes.codes_grib_new_from_samples(f"regular_ll_{'sfc' if name == 'sp' else 'pl'}_grib{edition}")
        eccodes.codes_set_key_vals(sample, grid | {"shortName": name, "dataDate": 20210715, "bitsPerValue": 24})
        if hybrid and name != "sp":
            eccodes.codes_set_key_vals(sample, {"typeOfLevel": "hybrid", "PVPresent": 1})
            eccodes.codes_set_array(sample, "pv", np.ravel(bounds))
        for when, level in np.ndindex(fields[name].shape[:2]):
            eccodes.codes_set(sample, "dataTime", 1200 + 600 * when)
            if name != "sp":
                eccodes.codes_set(sample, "level", HYBRID_B.size - level if hybrid else int(LEVELS[level]))
            eccodes.codes_set_values(sample, fields[name][when, level].ravel())
            messages.append(eccodes.codes_get_message(sample))
        eccodes.codes_release(sample)
    return b"".join(messages)
