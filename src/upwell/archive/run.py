"""`reprocess`: many files of soundings in, a folder of radiances out, doing only what is not done yet."""

import hashlib
import os
import stat
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from upwell import io
from upwell._files import StrPath, data_folder, input_files, sha256
from upwell._parallel import Progress, no_progress, thread_count, thread_map
from upwell.archive._cluster import connect
from upwell.archive._dispatch import Dispatcher
from upwell.archive._folder import Input, RunFolder, open_folder, stamp_of
from upwell.archive._watch import Watch
from upwell.archive._work import Counts, Recipe, describe, identity, template
from upwell.errors import InputError, UpwellError, UpwellWarning
from upwell.instruments.selection import Wanted, is_file
from upwell.schema import REJECTED, Flag
from upwell.schema.values import number
from upwell.soundings import QualityRules


@dataclass(frozen=True, kw_only=True)
class RunSummary:
    """What the folder holds of the files given, whether this run made it or an earlier one.

    Attributes
    ----------
    read, simulated, rejected : int
        Counts of soundings.
    reasons : dict
        Rejected soundings by flag. A sounding can have several.
    cautions : dict
        Soundings by the flags that do not reject them.
    parts_written, parts_reused : int
        The files of results that this run made, and those that were up to date.
    failures : dict
        For each file that is not done, or not wholly, a line that names it and the cause.
    other_inputs : list of str
        The files of earlier runs that were not given this time. Their results stay in the folder.
    """

    read: int
    simulated: int
    rejected: int
    reasons: dict[str, int]
    cautions: dict[str, int]
    parts_written: int
    parts_reused: int
    failures: dict[str, str]
    other_inputs: list[str]


def _distinct(paths: StrPath | Iterable[StrPath]) -> list[Path]:
    given = input_files(paths)
    distinct = list(dict.fromkeys(Path(os.path.realpath(path)) for path in given))
    if repeats := len(given) - len(distinct):
        message = f"a file that is given more than once is done once ({repeats:,} left out)"
        warnings.warn(message, UpwellWarning, stacklevel=3)
    return distinct


def _checksum(*paths: Path) -> str:
    """That of a file; or for several that are read together, that of their checksums."""
    for path in paths:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("is not a regular file", path)
    each = [sha256(path) for path in paths]
    return each[0] if len(each) == 1 else hashlib.sha256(" ".join(each).encode()).hexdigest()


def _register(folder: RunFolder, groups: list[list[Path]], progress: Progress) -> tuple[list[Input], dict[str, str]]:
    """Enter each group of files in the folder's list, under its first. Those that cannot be read are failures."""

    def examine(group: list[Path]) -> tuple[list[int], str] | str:
        try:
            stamp, known = stamp_of(*group), folder.inputs.get(str(group[0]))
            return stamp, known.sha256 if known and known.stamp == stamp else _checksum(*group)
        except (UpwellError, OSError) as error:
            return describe(error, str(group[0]))

    given = {str(group[0]) for group in groups}
    others = {each.sha256: each for name, each in folder.inputs.items() if name not in given}
    inputs, failures = [], {}
    findings = thread_map(examine, groups, min(thread_count(None), 8))
    for (path, *companions), found in zip(groups, findings, strict=True):
        if isinstance(found, str):
            failures[str(path)] = found
        else:
            inputs.append(folder.enter(path, *found, others))
            inputs[-1].companions = tuple(companions)
        progress("checking inputs", len(inputs) + len(failures), len(groups))
    return inputs, failures


def _settle_others(folder: RunFolder, paths: list[Path], settings: dict[str, Any], prune: bool) -> list[str]:
    """The inputs of earlier runs that stay. They cannot stay beside results of other settings."""
    given = set(map(str, paths))
    held = folder.numbers_held()
    for name in [name for name in folder.inputs if name not in given]:
        if prune or folder.inputs[name].number not in held:
            del folder.inputs[name]
    others = [name for name in folder.inputs if name not in given]
    if others and folder.settings != settings:
        changed = ", ".join(key for key in settings | folder.settings if folder.settings.get(key) != settings.get(key))
        cause = f"holds results with other settings ({changed}) of {len(others):,} files not given, such as {others[0]}"
        raise InputError(f"{cause}: give them too, choose another folder, or delete them with --prune", folder.path)
    return others


def _absolute(instruments: Wanted) -> list[Any]:
    """Workers have another working folder."""
    listed = (
        list(instruments) if isinstance(instruments, Iterable) and not isinstance(instruments, str) else [instruments]
    )
    return [
        os.path.realpath(each) if isinstance(each, str | os.PathLike) and is_file(str(each)) else each
        for each in listed
    ]


def _summary(work: Dispatcher, failures: dict[str, str], others: list[str]) -> RunSummary:
    total = Counts()
    for counts in work.counts.values():
        total.add(counts)
    flags = sorted(total.flags.items(), key=lambda item: (-item[1], item[0]))
    return RunSummary(
        read=total.read,
        simulated=total.simulated,
        rejected=total.read - total.simulated,
        reasons={name: count for name, count in flags if Flag[name.upper()] & REJECTED},
        cautions={name: count for name, count in flags if not Flag[name.upper()] & REJECTED},
        parts_written=work.written,
        parts_reused=work.reused,
        failures=dict(sorted((failures | work.failures).items())),
        other_inputs=others,
    )


def reprocess(
    paths: StrPath | Iterable[StrPath],
    instruments: Wanted,
    folder: StrPath,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    engine: str = "fast",
    qc: str | QualityRules = "standard",
    zenith_angle: float | None = None,
    emissivity: float | str | None = None,
    uncertainty: bool = False,
    stations: StrPath | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    launch_date: str | None = None,
    data: StrPath | None = None,
    prune: bool = False,
    part_bytes: int = 2**26,
    progress: Progress = no_progress,
) -> RunSummary:
    """Simulate files of soundings or profiles into `folder`, whose `*.nc` open with `xarray.open_mfdataset`.

    A second call does only what is missing, or whose input, options or model changed. A bad file does not stop the
    others and raises nothing: look at the summary's `failures`.

    Parameters
    ----------
    paths
        Files, folders or patterns.
    instruments, engine, qc, data
        As for `upwell.simulate`.
    folder
        For the results. It is made if need be.
    zenith_angle, emissivity
        Degrees at the surface, and 0 to 1 or `"sea"`: one value for all soundings.
    workers, scheduler
        The processes of a local cluster (default: one a core); or a Dask scheduler's address, cluster or client, whose
        workers see the files and the folder under the same paths.
    uncertainty
        Propagate the uncertainties that inputs carry. The rows of the others are NaN.
    stations, encoding, date_order, sheet, launch_date
        As for `upwell.read`, for every file.
    prune
        Delete the results of files that earlier runs were given and this one is not.
    part_bytes
        IGRA text is split into tasks, and files of results, of this many bytes of input.
    progress
        Called with the name of a stage, the steps done and the steps in all.

    Returns
    -------
    RunSummary
        The counts of soundings and of parts, and the files that failed.
    """
    if workers is not None and (scheduler is not None or workers < 1):
        raise InputError("give either a number of workers, 1 or more, or a scheduler")
    if part_bytes < 1:
        raise InputError(f"part_bytes must be 1 or more, not {part_bytes}")
    files = _distinct(paths)
    model = {"engine": engine, "qc": qc, "uncertainty": bool(uncertainty)}
    scene = {
        "zenith_angle": None if zenith_angle is None else number(zenith_angle, "degree", "zenith_angle"),
        "emissivity": emissivity
        if emissivity is None or isinstance(emissivity, str)
        else number(emissivity, "1", "emissivity"),
    }
    given = {"encoding": encoding, "date_order": date_order, "sheet": sheet, "launch_date": launch_date}
    text = {name: value for name, value in given.items() if value}
    reading: dict[str, Any] = text | ({} if stations is None else {"stations": Path(stations).resolve()})
    if stations is not None and io.kind_of(io.read(stations, encoding=encoding)) != "stations":
        raise InputError("is not a station list", stations)
    recipe = Recipe(_absolute(instruments), model | {"data": data_folder(data).resolve()}, scene, reading)
    simulator = recipe.simulator()
    centres = template(simulator, recipe)["wavenumber"].values  # they move when a response file is edited
    options: dict[str, Any] = model | scene | text | {"qc": QualityRules.named(qc).name}
    options |= {"part_bytes": int(part_bytes), "stations": stations and _checksum(reading["stations"])}
    settings = identity(simulator) | options | {"responses": round(float(centres.sum()), 5)}

    with open_folder(Path(folder).resolve(), files) as held, held.scratch() as scratch:
        groups = io.file_groups(files, **text)
        inputs, failures = _register(held, groups, progress)
        others = _settle_others(held, [group[0] for group in groups], settings, prune)
        held.adopt(settings)
        work = Dispatcher(held, inputs, part_bytes, progress)
        if work.unfinished:
            with connect(scheduler, min(thread_count(workers), work.most_tasks())) as client:
                watch, attrs = None if scheduler is None else Watch(client), io.provenance(options=options)
                work.run(client, scratch, watch, recipe=recipe, identity=identity(simulator), attrs=attrs)
    for message in sorted(set(work.warnings)):
        warnings.warn(message, UpwellWarning, stacklevel=2)
    return _summary(work, failures, others)
