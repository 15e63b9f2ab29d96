"""Writing datasets, whole or not at all, and the record of how they were made."""

import json
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import xarray as xr

from upwell._files import StrPath, check_writable, checksum_lines, whole_file
from upwell._version import __version__
from upwell.errors import InputError, import_extra
from upwell.io.core import notes
from upwell.io.netcdf._output import NetcdfOutput
from upwell.io.tables._output import CsvOutput, WorkbookOutput
from upwell.schema import is_soundings
from upwell.schema.soundings import PAIRING, row_sizes

_SUFFIXES = (".nc", ".nc4", ".csv", ".xlsx", ".data")


class Writer:
    """What `open_writer` yields.

    Parameters
    ----------
    output
        The open file. Use `open_writer`, and do not make a writer yourself.
    attrs
        The file's attributes. They may be changed until the block ends.
    """

    def __init__(self, output: Any, attrs: Mapping[str, Any]) -> None:
        self.attrs: dict[Hashable, Any] = dict(attrs.items())
        self._output = output
        self._batch_attrs: dict[Hashable, Any] | None = None
        self._ragged: bool | None = None

    def append(self, batch: xr.Dataset) -> None:
        """Add rows along `profile` or `pixel`.

        Parameters
        ----------
        batch
            More rows. Its `level` may be longer or shorter than before; its other dimensions may not.
        """
        if self._ragged not in (None, is_soundings(batch)):
            raise InputError("soundings cannot share a file with another kind of data")
        if self._batch_attrs is not None and not {"profile", "pixel"} & set(batch.dims):
            raise InputError("only data with a profile or pixel dimension can be joined in one file")
        self._ragged = is_soundings(batch)
        if self._ragged:
            row_sizes(batch)  # or levels would be written under the wrong launches
            batch = batch.drop_vars(PAIRING, errors="ignore")
        self._output.append(batch)
        earlier = self._batch_attrs or {}
        self._batch_attrs = batch.attrs | earlier | notes.merged([xr.Dataset(attrs=earlier), batch])

    def _finish(self, title: str) -> None:
        if self._batch_attrs is None:
            raise InputError("there is nothing to write")
        made: dict[Hashable, Any] = {"title": title, "history": _history(None), "upwell_version": __version__}
        self._output.finish({**made, **self._batch_attrs, **self.attrs})


def check_output(path: StrPath, *, inputs: Iterable[StrPath] = ()) -> Path:
    """Refuse, before long work, an output that `write` could not write or that is one of the `inputs`.

    Parameters
    ----------
    path
        The file to be written.
    inputs
        Files that it must not replace.

    Returns
    -------
    pathlib.Path
        The path.
    """
    target = check_writable(path)
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError("the name must end in .nc, .csv or .xlsx (or .data, for ARSA's binary format)", target)
    if target.exists() and any(Path(given).exists() and target.samefile(given) for given in inputs):
        raise InputError("is also an input, and would be overwritten", target)
    if target.suffix.lower() == ".xlsx":
        import_extra("openpyxl", "excel", "writing a workbook")
    return target


def write(dataset: xr.Dataset | xr.DataArray, path: StrPath) -> None:
    """Write a dataset in the format of the suffix: `.nc` (CF netCDF), `.csv`, `.xlsx`, or `.data` (ARSA's binary).

    A table has a row for each combination of the dimensions, so Jacobians give a row for each level. The file
    appears whole or not at all.

    Parameters
    ----------
    dataset
        What to write.
    path
        The file. One that exists is replaced.
    """
    if isinstance(dataset, xr.DataArray):
        dataset = dataset.to_dataset(name=dataset.name or "value")
    with _writer(path, {}, growing=False) as writer:
        writer.append(dataset)


@contextmanager
def open_writer(path: StrPath, *, attrs: Mapping[str, Any] | None = None) -> Iterator[Writer]:
    """Write batch by batch, so that memory does not grow with the count. The file appears when the block succeeds.

    Parameters
    ----------
    path
        The file, with a suffix that `write` takes.
    attrs
        The file's attributes, beside those of the batches.

    Yields
    ------
    Writer
        Call its `append` with each batch.

    Examples
    --------
    >>> import upwell
    >>> with open_writer("all.nc") as writer:
    ...     for _ in range(3):
    ...         writer.append(upwell.examples.nimes_sounding())
    >>> upwell.read("all.nc").sizes["profile"]
    3
    """
    with _writer(path, attrs or {}, growing=True) as writer:
        yield writer


@contextmanager
def _writer(path: StrPath, attrs: Mapping[str, Any], *, growing: bool) -> Iterator[Writer]:
    target = check_output(path)
    with whole_file(target) as partial:
        output = _output(partial, target.suffix.lower(), growing)
        try:
            writer = Writer(output, attrs)
            yield writer
            writer._finish(target.stem)
        finally:
            output.abandon()


def _output(path: Path, suffix: str, growing: bool) -> Any:
    if suffix == ".data":
        from upwell.io.soundings.arsa import ArsaOutput

        return ArsaOutput(path)
    if suffix in (".csv", ".xlsx"):
        return CsvOutput(path) if suffix == ".csv" else WorkbookOutput(path)
    return NetcdfOutput(path, growing=growing)


def provenance(
    *, command: str | None = None, inputs: Iterable[StrPath] = (), options: Mapping[str, Any] | None = None
) -> dict[str, str]:
    """Attributes that record how a result was made: give them to `Dataset.assign_attrs` or `open_writer`.

    Parameters
    ----------
    command
        The command line that was run.
    inputs
        The files that were read. Each gets a line with its SHA-256 checksum and name, as `sha256sum` prints it.
    options
        The settings, which are stored as JSON.

    Returns
    -------
    dict
        Those attributes, with upwell's version and the time.
    """
    attrs = {"history": _history(command), "upwell_version": __version__}
    if lines := checksum_lines(inputs):
        attrs["input_files"] = lines
    if options:
        attrs["upwell_options"] = json.dumps(dict(options), default=str, sort_keys=True)
    return attrs


def _history(command: str | None) -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {command or f'written by upwell {__version__}'}"
