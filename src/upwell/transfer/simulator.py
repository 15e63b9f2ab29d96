"""`simulate`, and the `Simulator` that does it again and again: soundings or profiles in, radiances out."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any, Unpack

import xarray as xr
from numpy.typing import ArrayLike

from upwell._files import StrPath, data_folder
from upwell._parallel import Progress, no_progress, thread_count
from upwell.errors import InputError, UpwellWarning
from upwell.instruments.selection import Wanted
from upwell.schema import is_soundings
from upwell.soundings import QualityRules, complete
from upwell.transfer import lazy
from upwell.transfer.arrays import PLAIN_ARGUMENTS, ArrayCalls, Radiances, in_one_order, through_a_dataset
from upwell.transfer.channels import Channels
from upwell.transfer.engines.plan import engines_for
from upwell.transfer.inputs import SPECTRUM, Fields
from upwell.transfer.options import Scene, SceneOptions, given_uncertainties, jacobian_names, split
from upwell.transfer.sources import Source, as_dataset
from upwell.transfer.steps import Steps

_OF_SOUNDINGS = {"profile", "zenith_angle", "solar_zenith_angle", "surface_temperature", "emissivity", SPECTRUM}
_FEW_CHANNELS = 100  # so few that reading and completing a sounding take about as long as its engine

_fast_channels = lru_cache(maxsize=32)(Channels)


def simulate(
    source: Source,
    instruments: Wanted,
    *,
    engine: str = "fast",
    jacobians: bool | str | Iterable[str] | None = None,
    weighting_functions: bool = False,
    uncertainty: bool | Mapping[str, Any] = True,
    monochromatic: bool = False,
    optical_depths: bool = False,
    qc: str | QualityRules = "standard",
    complete_top: bool | None = None,
    data: StrPath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    **scene: Unpack[SceneOptions],
) -> xr.Dataset:
    """What instruments should have seen, for each sounding or profile.

    Parameters
    ----------
    source
        Soundings, which are checked by the rules `qc` and completed. Or profiles, or a model's field, with any
        dimensions beside `level`. Or a table with one row a level: a pandas DataFrame (siphon's too) or a dict of
        columns (MetPy's quantities too), with the names that a CSV file may have.
    instruments
        Names and channels (`"hirs-metop-a"`, `"iasi:1-500"`, `"iasi:@channels.txt"`), flat bands (`"8-14um"`),
        paths of response files or fast models, instruments or models as objects, or a list of these.
    engine
        `"fast"`, or `"exact"`: line by line, from the spectroscopy in the folder `data`.
    jacobians
        Any of `temperature`, a gas, `surface_temperature` and `emissivity`, or `"all"`. Each adds `jacobian_NAME`:
        K of brightness temperature per K, per unit of ln(mole fraction), or per unit of emissivity. Where no
        `surface_temperature` is given the skin follows the first level, whose temperature Jacobian includes it.
    weighting_functions
        Add `level_transmittance`, from each level to space, and `weighting_function`, its derivative with −ln p.
    uncertainty
        By default the uncertainties that the input carries give `brightness_temperature_uncertainty_random` and
        `_systematic`. A mapping such as `{"temperature_random": 0.3, "h2o_systematic": 0.05}` gives more: K for
        temperatures, relative for gases. False turns this off.
    monochromatic, optical_depths
        Add `monochromatic_radiance` and `monochromatic_transmittance` (profile, point), and `optical_depth` (profile,
        point, level), at the engine's own `monochromatic_wavenumber`: the exact engine's grid, or the fast one's nodes.
    qc
        `"standard"`, `"arsa"` or a `QualityRules`, for soundings.
    complete_top
        By default a profile that ends between 100 and 0.1 hPa is continued with the climatology, as a sounding is.
        One that ends lower has no air above it, and is flagged. True continues that too, and False continues none.
    data
        The data folder. The default is `UPWELL_DATA`, else the user's cache.
    threads
        The default is all cores. The result does not depend on it.
    progress
        Called with the name of a stage, the steps done and the steps in all.
    **scene
        The options below. Each number may also be one value a profile, as an array or with labels.

    Other Parameters
    ----------------
    zenith_angle, emissivity, surface_temperature
        Degrees at the surface (up to 89), 0 to 1, and K, in place of the dataset's variables. The defaults are nadir,
        1 and the first level's air temperature. Emissivity can be a spectrum over `emissivity_wavenumber`, or
        `"sea"`, for a sea roughened by `wind_speed` (m/s, default 7).
    solar_zenith_angle
        Degrees, 0 to 180, for `channel_flag`. The default is the dataset's variable, else that of its time and place.
    view
        `"down"`; `"up"`, with `zenith_angle` at the observer; or `"limb"`, from space through `tangent_height` (m
        above sea level; the ray's true lowest point), with `refraction` unless that is False.
    observer_pressure, observer_height
        hPa, or m above sea level. The default is space for the downward view and the surface for the upward one.
    reflection
        `"specular"` or `"lambertian"`.
    cloud_top_pressure, cloud_emissivity, cloud_fraction
        A thin grey cloud at the air's temperature: hPa (NaN for none), 0 to 1 and 0 to 1 (both 1 by default).
    scattering
        A `transfer.ScatteringLayer` of aerosol or cloud.

    Returns
    -------
    xarray.Dataset
        Radiances, with one row for each sounding or profile, in order, or on the dimensions of the profiles. It is
        lazy if they are in Dask arrays. A row that cannot be simulated is NaN, and its `qc_flag` says why.

    Examples
    --------
    >>> import upwell
    >>> result = upwell.simulate(upwell.examples.nimes_sounding(), "mviri-meteosat-2", zenith_angle=50.5)
    >>> 290 < result.brightness_temperature.sel(channel="mviri-meteosat-2:ir").item() < 296
    True
    """
    simulator = Simulator(
        instruments,
        engine=engine,
        jacobians=jacobians,
        weighting_functions=weighting_functions,
        uncertainty=uncertainty,
        monochromatic=monochromatic,
        optical_depths=optical_depths,
        qc=qc,
        complete_top=complete_top,
        data=data,
        threads=threads,
    )
    return simulator(source, progress=progress, **scene)


class Simulator:
    """`simulate` with its instruments and outputs fixed, for calling on one dataset or one array after another.

    The models are found, and any warning about them given, once. A simulator can be shared by threads, and pickled.

    Parameters
    ----------
    instruments, engine, jacobians, weighting_functions, uncertainty, monochromatic, optical_depths
        As for `upwell.simulate`.
    qc, complete_top, data, threads
        As for `upwell.simulate`.

    Attributes
    ----------
    channels : list of str
        The labels of the channels, in the order of the result.
    sources : dict
        The checksums of what the results rest on.
    """

    def __init__(
        self,
        instruments: Wanted,
        *,
        engine: str = "fast",
        jacobians: bool | str | Iterable[str] | None = None,
        weighting_functions: bool = False,
        uncertainty: bool | Mapping[str, Any] = True,
        monochromatic: bool = False,
        optical_depths: bool = False,
        qc: str | QualityRules = "standard",
        complete_top: bool | None = None,
        data: StrPath | None = None,
        threads: int | None = None,
    ) -> None:
        if qc not in ("standard", "arsa"):
            QualityRules.named(qc)
        self._instruments = list(instruments) if isinstance(instruments, Iterator) else instruments
        self._data, self._qc, self._threads = data, qc, thread_count(threads)
        self._given = given_uncertainties(uncertainty)
        channels = self._find_channels(engine)
        self.channels, self.sources = list(channels.labels), dict(channels.sources)

        derivatives = [f"jacobian_{name}" for name in jacobian_names(jacobians, channels.gases)]
        if (derivatives or self._given) and not all(each.has_jacobians for each in channels.engines):
            raise InputError("Jacobians, and the uncertainties that need them, come from the fast engine only")
        if weighting_functions:
            derivatives += ["level_transmittance", "weighting_function"]
        spectral = ["monochromatic_radiance", "monochromatic_transmittance"] if monochromatic else []
        if optical_depths:
            spectral.append("optical_depth")
        propagate = uncertainty is not False
        self._steps = Steps(channels, engine, derivatives, spectral, propagate, bool(self._given), complete_top)
        self._calls = ArrayCalls()

    def _find_channels(self, engine: str) -> Channels:
        engines, labels = engines_for(self._instruments, engine, self._data)
        return (_fast_channels if engine == "fast" else Channels)(tuple(engines), tuple(labels))

    def __getstate__(self) -> dict[str, Any]:
        """The engines hold C pointers, so they are left out, to be found again."""
        steps = {name: value for name, value in vars(self._steps).items() if name != "channels"}
        return vars(self) | {"_steps": steps, "_calls": None, "_data": data_folder(self._data).resolve()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        with warnings.catch_warnings(action="ignore", category=UpwellWarning):  # the first simulator gave them
            channels = self._find_channels(state["_steps"]["engine"])
        if channels.sources != self.sources:
            raise InputError("the simulator was made with other models than those that are found here")
        self._steps, self._calls = Steps(channels, **state["_steps"]), ArrayCalls()

    def __call__(
        self, source: Source, *, progress: Progress = no_progress, **scene: Unpack[SceneOptions]
    ) -> xr.Dataset:
        """The radiances of soundings or profiles.

        Parameters
        ----------
        source, progress, **scene
            As for `upwell.simulate`.

        Returns
        -------
        xarray.Dataset
            As from `upwell.simulate`.
        """
        return self._simulate(as_dataset(source), scene, self._threads, progress)

    def _simulate(self, source: xr.Dataset, options: Mapping[str, Any], threads: int, progress: Progress) -> xr.Dataset:
        scene, given = split(options)
        attrs = {}
        if is_soundings(source):
            completed = complete(source, qc=self._qc, threads=threads, progress=progress)
            own = {
                name: source.variables[name]
                for name in _OF_SOUNDINGS - completed.variables.keys()
                if name in source.variables
            }
            source = completed.assign(own) if own else completed
            attrs["qc"] = self._qc.name if isinstance(self._qc, QualityRules) else self._qc
        fields = Fields(source, given | self._given)
        if fields.count > 1 and lazy.is_lazy(fields.variables):
            block = partial(self._simulate_block, scene=scene)
            return lazy.in_blocks(block, fields.as_dataset(), fields.sizes, self._steps.channels.gases)
        return self._steps.dataset(fields, scene, threads, progress, attrs)

    def _simulate_block(self, profiles: xr.Dataset, scene: Scene) -> xr.Dataset:
        return self._steps.dataset(Fields(profiles, {}), scene, 1, no_progress, {})  # Dask has the threads

    def arrays(self, pressure: ArrayLike, temperature: ArrayLike, h2o: ArrayLike, **more: Any) -> Radiances:
        """The radiances of profiles in numpy arrays, with the checks and flags of `simulate` but no xarray.

        It is made for loops over single profiles, as in a retrieval.

        Parameters
        ----------
        pressure, temperature, h2o
            hPa, K and mole fraction of moist air: (level,) or (profile, level), the surface first, padded with NaN.
        **more
            Other gases by name, such as `o3`, of those shapes or one number. `time` (UTC), `latitude`, `longitude`
            (degrees) and `elevation` (m), and the scene's options of `upwell.simulate`: each is one value, or one a
            profile. With `emissivity_wavenumber` (cm⁻¹), the last axis of `emissivity` is a spectrum.

        Returns
        -------
        Radiances
            The variables of `simulate` as attributes. For (level,) they lack the profile's axis.

        Examples
        --------
        >>> import numpy as np
        >>> pressure = np.geomspace(1000, 0.1, 60)
        >>> temperature, h2o = np.maximum(288 * (pressure / 1000) ** 0.19, 225), 5e-6 + 0.01 * (pressure / 1000) ** 3
        >>> simulator = Simulator("hirs-metop-a:1-12", jacobians=["temperature"])
        >>> result = simulator.arrays(pressure, temperature, h2o, time="2024-06-01", latitude=48.0)
        >>> result.brightness_temperature.shape, result.jacobian_temperature.shape
        ((12,), (12, 60))
        """
        given = in_one_order({"pressure": pressure, "temperature": temperature, "h2o": h2o, **more})
        if self._given or self._steps.spectral or not PLAIN_ARGUMENTS.issuperset(given):
            return through_a_dataset(self, given)
        return self._calls.simulate(self._steps, given, self._threads)

    def files(
        self,
        paths: StrPath | Iterable[StrPath],
        *,
        reading: Mapping[str, Any] | None = None,
        progress: Progress = no_progress,
        **scene: Unpack[SceneOptions],
    ) -> Iterator[xr.Dataset]:
        """The radiances of files, in pieces small enough that memory does not grow with the input.

        Parameters
        ----------
        paths
            Files, folders or patterns.
        reading
            Options of `upwell.read`.
        progress, **scene
            As for `upwell.simulate`.

        Yields
        ------
        xarray.Dataset
            The radiances of each piece, in order.
        """
        from upwell.transfer import streaming

        steps = self._steps
        most = 1 if steps.spectral else streaming.piece_size(len(self.channels), len(steps.derivatives))
        pieces = streaming.read_pieces(paths, reading or {}, most, progress)
        is_quick = steps.engine == "fast" and len(self.channels) <= _FEW_CHANNELS and not steps.derivatives
        if not (is_quick and split(scene)[0].view.is_plain):
            whole = partial(self._simulate, options=scene, threads=self._threads, progress=progress)
            yield from streaming.simulated(whole, pieces, 1)
            return
        alone = partial(self._simulate, options=scene, threads=1, progress=no_progress)
        for result in streaming.simulated(alone, pieces, self._threads):
            progress("simulating", result["qc_flag"].size, result["qc_flag"].size)
            yield result
