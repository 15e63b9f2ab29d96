"""Simulated minus observed: soundings against the satellite pixels near them (Scott 2015, sections 4.4 and 9.2)."""

import json
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from upwell._files import StrPath
from upwell._parallel import Progress, no_progress
from upwell.assessment import _fates, _sources
from upwell.assessment._candidates import Gatherer
from upwell.assessment._pair_tables import pairs_table, residual_tables
from upwell.assessment._sources import ATMOSPHERES, Inputs, Item, Source
from upwell.assessment._surfaces import HIGHEST_MICROWAVE, LAND_EMISSIVITY, Emissivities
from upwell.assessment._views import Settings, Viewer
from upwell.assessment.budget import Assumptions
from upwell.assessment.tables import Tables
from upwell.colocation import Library, read_library
from upwell.errors import InputError, UpwellError, UpwellWarning
from upwell.instruments.selection import Wanted, channel_ranges
from upwell.schema import REJECTED, is_soundings
from upwell.schema.attributes import header
from upwell.schema.values import number
from upwell.soundings import QualityRules, complete
from upwell.transfer import Simulator

CLOUD_TESTS = ("scene", "threshold", "none")
_PROFILES_KEPT = 16_384  # more are read and completed a second time, so that memory does not grow with them
_LARGE_SURFACE_ERROR = 2.0  # K


def _simulable(instruments: Wanted, data: StrPath | None) -> list[str]:
    """The channels that have a model. Those left out are reported only if they are observed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UpwellWarning)
        return list(Simulator(instruments, data=data).channels)


def _viewers(gatherer: Gatherer, wanted: Collection[str] | None, settings: Settings) -> list[Viewer]:
    viewers = []
    for name, found in gatherer.candidates().items():
        try:
            known = set(_simulable(name, settings.data))
        except UpwellError as error:
            warnings.warn(f"left out the observations of {name!r}: {error}", UpwellWarning, stacklevel=3)
            continue
        labels = [label for label in found.labels if label in known]
        if wanted is None and (lacking := [each.rpartition(":")[2] for each in found.labels if each not in known]):
            message = f"left out {name}:{channel_ranges(lacking)}: observed, but the fast model lacks them"
            warnings.warn(message, UpwellWarning, stacklevel=3)
        if chosen := {label for label in labels if wanted is None or label in wanted}:
            viewers.append(Viewer(name, found, labels, chosen, settings))
    return viewers


def _nothing_matches(launches: pd.DataFrame, gatherer: Gatherer, wanted: Collection[str] | None, limits: str) -> str:
    def span(times: pd.Series) -> str:
        return "with no time" if times.isna().all() else f"{times.min():%Y-%m-%d} to {times.max():%Y-%m-%d}"

    if wanted is not None and not set(wanted) & set(gatherer.labels):
        return f"none of the channels asked for is observed: there are {', '.join(list(gatherer.labels)[:3])} and so on"
    if len(launches) and launches["latitude"].isna().all():
        return "no sounding has a position: give a station list"
    return (
        f"no pixel that can be simulated lies within {limits} of a launch: there are {len(launches):,} launches, "
        f"{span(launches['release_time'])}, and {gatherer.pixels:,} pixels, {span(gatherer.span)}"
    )


@dataclass
class _Profiles:
    """The accepted profiles of the launches that are `needed`, in pieces, with the launch's number as `profile`."""

    inputs: Inputs
    items: list[Item]
    needed: np.ndarray
    rules: QualityRules
    probe: Simulator
    """Of any one channel: it tells which profiles can be simulated."""
    threads: int | None

    def __iter__(self) -> Iterator[xr.Dataset]:
        first = 0
        for _, _, piece in self.inputs.pieces(self.items, ATMOSPHERES, "simulating"):
            numbers, first = first + np.arange(piece.sizes["profile"]), first + piece.sizes["profile"]
            if not (rows := np.flatnonzero(self.needed[numbers])).size:
                continue
            if is_soundings(piece) and self.rules != QualityRules():
                # Other rules than the standard ones may look at a launch's neighbours.
                profiles = complete(piece, qc=self.rules, threads=self.threads).isel(profile=rows)
            else:
                profiles = _sources.take(piece, rows)
                profiles = complete(profiles, threads=self.threads) if is_soundings(piece) else profiles
            accepted = np.flatnonzero(self.probe(profiles, zenith_angle=0)["qc_flag"].values & int(REJECTED) == 0)
            if accepted.size:
                yield profiles.assign_coords(profile=numbers[rows]).isel(profile=accepted)


def _pair_up(launches: pd.DataFrame, viewers: list[Viewer], stream: _Profiles) -> tuple[xr.Dataset, xr.Dataset]:
    """The tables of pairs and of counts. Every scene is tested before any is judged, since they inform each other."""
    accepted, reports, kept = np.zeros(len(launches), bool), [], []
    keep = stream.needed.sum() <= _PROFILES_KEPT
    for profiles in stream:
        accepted[profiles["profile"].values] = True
        reports.append(_fates.report_of(profiles))
        if keep:
            kept.append(profiles)
        for viewer in viewers:
            viewer.test(profiles)
    repeated = _fates.repeats(launches, accepted, reports)
    for viewer in viewers:
        viewer.choose(np.flatnonzero(accepted & ~repeated))
    counts = _fates.counts_table(viewers, launches, accepted, repeated)
    if not counts["paired"].any():
        reasons = ", ".join(f"{name} {n:,}" for name in _fates.FATES if (n := counts[name].values[0]))
        raise InputError(f"no sounding has a clear pixel; for {viewers[0].name}: {reasons}")
    batches = [
        batch for profiles in (kept if keep else stream) for viewer in viewers for batch in viewer.pairs(profiles)
    ]
    return pairs_table(launches, batches, viewers), counts


def _doubts(tables: Tables) -> Iterator[str]:
    """What would make the biases mislead someone who read them alone."""
    pairs, counts, overall = tables["pairs"], tables["counts"], tables["by_channel"]
    known = np.isfinite(pairs["residual"].values)
    if lacking := np.count_nonzero(known & np.isnan(pairs["mismatch_uncertainty"].values)):
        cause = "lie mostly outside the mismatch library, or in cells with too few pairs: their mismatch is NaN"
        yield f"{lacking:,} of {known.sum():,} residuals {cause}"
    for name, values in zip(counts["instrument"].values, counts["observed"].values, strict=True):
        if "antenna" in values:
            yield f"{name} is observed as antenna temperature, so its bias holds the antenna's side lobes: about 1 K"
    guessed = (pairs["emissivity_assumed"] & pairs["is_land"]).any("pair") & (pairs["wavenumber"] < HIGHEST_MICROWAVE)
    if labels := pairs["channel"].values[guessed & (overall["surface_uncertainty"] > _LARGE_SURFACE_ERROR)].tolist():
        yield (
            f"the land's emissivity is taken to be {LAND_EMISSIVITY['microwave']}, which may put {', '.join(labels)} "
            "many K off: give the observations an emissivity, or set that of land_microwave"
        )


def _attributes(settings: Settings, viewers: list[Viewer], km: float, hours: float) -> dict[str, Any]:
    emissivity = settings.emissivity
    return header(
        max_distance_km=km,
        max_hours=hours,
        cloud_test=settings.cloud_test,
        cloud_threshold=np.nan if settings.cloud_test == "none" else settings.cloud_threshold,
        emissivity=json.dumps(emissivity.by_class if emissivity.everywhere is None else emissivity.everywhere),
        assumptions=json.dumps(asdict(settings.assumptions)),
        mismatch="rates" if settings.mismatch is None else f"{settings.mismatch.kind} library",
        model_checksums=json.dumps({name: source for each in viewers for name, source in each.sources.items()}),
    )


def _not_negative(value: Any, unit: str, name: str) -> float:
    if not (found := number(value, unit, name, difference=True)) >= 0:
        raise InputError(f"{name} must be 0 or more, not {found:g}")
    return found


def residuals(
    soundings: Source,
    observations: Source | None = None,
    *,
    instruments: Wanted | None = None,
    max_distance_km: float = 100,
    max_hours: float = 3,
    cloud_threshold: float | None = 4.0,
    cloud_test: str = "scene",
    emissivity: float | Mapping[str, float] | None = None,
    qc: str | QualityRules = "standard",
    assumptions: Assumptions | None = None,
    mismatch: Library | StrPath | None = None,
    stations: StrPath | xr.Dataset | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    launch_date: str | None = None,
    data: StrPath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Tables:
    """Pair each sounding with a clear pixel of each instrument, and give simulated minus observed (Scott 2015, 4.4).

    Files are streamed. One in a folder or a pattern that cannot be read is named in a warning and passed over. It is an
    InputError if there is no pair.

    Parameters
    ----------
    soundings
        Soundings or profiles: a dataset, a file, a folder or a pattern, or a list of them.
    observations
        The same for satellite pixels, or a satpy scene. The default is those of `soundings` that hold observations.
    instruments
        Keep to these instruments or channels. The default is every observed channel that has a model.
    max_distance_km, max_hours
        From the place and time of release, in km and hours.
    cloud_threshold
        K. A pixel is cloudy if it is this much colder than simulated in the test's channels. None turns the test off.
    cloud_test
        `scene` takes the warmest and most uniform pixels around the launch, and tells a cold ground from cloud.
        `threshold` takes the nearest pixel that passes `cloud_threshold`. `none` takes the nearest.
    emissivity
        One value for every pixel; or, for pixels without their own, values by class: `land`, `sea`, `infrared`,
        `microwave`, `land_infrared`, `land_microwave`, `sea_infrared` and `sea_microwave`. The default is a rough sea,
        and on land the profile's own, else 1 in the infrared and 0.95 in the microwave.
    qc
        The quality rules for soundings, or their name.
    assumptions
        What the uncertainty budget assumes.
    mismatch
        A library of `upwell.colocation`, or its file, in place of the assumed rates of mismatch.
    stations, encoding, date_order, sheet, launch_date
        As for `upwell.read`, for every file.
    data, threads, progress
        As for `upwell.simulate`.

    Returns
    -------
    dict of xarray.Dataset
        `pairs`; the statistics `by_channel`, `by_scene`, `by_zone`, `by_station`, `by_station_daylight` and `by_month`,
        in K, as `residual_statistics` gives them; `steps`; `stations`, ranked; `counts`, the fate of every sounding;
        and `unreadable_files`, if there were any.
    """
    km, hours = _not_negative(max_distance_km, "km", "max_distance_km"), _not_negative(max_hours, "h", "max_hours")
    if cloud_test not in CLOUD_TESTS:
        raise InputError(f"cloud_test must be one of {', '.join(CLOUD_TESTS)}, not {cloud_test!r}")
    rules = QualityRules.named(qc)
    settings = Settings(
        cloud_test="none" if cloud_threshold is None else cloud_test,
        cloud_threshold=np.inf if cloud_threshold is None else _not_negative(cloud_threshold, "K", "cloud_threshold"),
        emissivity=Emissivities.checked(emissivity),
        assumptions=assumptions or Assumptions(),
        mismatch=mismatch if mismatch is None or isinstance(mismatch, Library) else read_library(mismatch),
        data=data,
        threads=threads,
    )
    wanted = None if instruments is None else set(Simulator(instruments, data=data).channels)
    inputs = Inputs(stations, progress, encoding=encoding, date_order=date_order, sheet=sheet, launch_date=launch_date)
    sondes = inputs.listed(soundings)
    sondes, seen = inputs.sorted_by_content(sondes) if observations is None else (sondes, inputs.listed(observations))

    found = [_sources.launches(piece) for *_, piece in inputs.pieces(sondes, ATMOSPHERES, "reading")]
    if not found:
        raise InputError("there are no soundings")
    launches = pd.concat(found, ignore_index=True)
    gatherer = Gatherer(launches.dropna(), wanted, km, hours)
    gatherer.read(inputs, seen, threads)
    if not (viewers := _viewers(gatherer, wanted, settings)):
        raise InputError(_nothing_matches(launches, gatherer, wanted, f"{km:g} km and {hours:g} h"))

    needed = np.zeros(len(launches), bool)
    needed[np.concatenate([viewer.found.pixels["launch"].unique() for viewer in viewers])] = True
    probe = Simulator(viewers[0].labels[0], data=data, threads=threads, uncertainty=False)
    pairs, counts = _pair_up(launches, viewers, _Profiles(inputs, sondes, needed, rules, probe, threads))
    tables = residual_tables(pairs) | {"counts": counts} | inputs.tables()
    for doubt in _doubts(tables):
        warnings.warn(doubt, UpwellWarning, stacklevel=2)
    attrs = _attributes(settings, viewers, km, hours) | {"unreadable_files": len(inputs.unreadable)}
    return {name: table.assign_attrs(attrs) for name, table in tables.items()}
