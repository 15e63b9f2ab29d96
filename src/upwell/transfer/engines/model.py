"""A fast model and its netCDF file."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from upwell import _c
from upwell._files import StrPath, whole_file
from upwell._netcdf import LOCK
from upwell._version import __version__
from upwell.errors import InputError
from upwell.instruments import BandPlanck, Instrument
from upwell.schema import FORMAT_VERSION
from upwell.transfer.engines.table import MOIST, AbsorptionTable

CONTENT = "fast model"
ERRORS = ("rms_error", "worst_error", "transmittance_rms_error")
MAX_VALUES = 10**8  # in any one variable of a file
_OF_TABLE = ("wavenumber", "entry_node", "entry_absorber", "scores", "basis", "pressure")
_VARIABLES: dict[str, tuple[tuple[str, ...], Any, str, str]] = {  # name: dimensions, type, units, long name
    "channel_name": (("channel",), str, "", "name of the channel"),
    "planck_wavenumber": (("channel", "quadrature"), "f8", "cm-1", "nodes that average the Planck function"),
    "planck_weight": (("channel", "quadrature"), "f8", "1", "weights that average the Planck function"),
    "weight_count": (("channel",), "i4", "1", "number of nodes in the channel"),
    "weight_node": (("term",), "i4", "1", "node that the weight applies to"),
    "weight": (("term",), "f8", "1", "weight of a node in a channel"),
    "rms_error": (("channel",), "f4", "K", "rms error on atmospheres left out of the fit"),
    "worst_error": (("channel",), "f4", "K", "largest error on atmospheres left out of the fit"),
    "transmittance_rms_error": (("channel",), "f4", "1", "rms transmittance error on atmospheres left out of the fit"),
    "wavenumber": (("node",), "f8", "cm-1", "wavenumber of the node"),
    "absorber_name": (("absorber",), str, "", "name of the absorber"),
    "entry_node": (("entry",), "i4", "1", "node of the table entry"),
    "entry_absorber": (("entry",), "i4", "1", "absorber of the table entry"),
    "scores": (("entry", "rank"), "f4", "1", "ln(absorption in cm2 mol-1) in terms of the basis"),
    "basis": (("rank", "pressure", "spline"), "f4", "1", "basis of the table entries"),
    "pressure": (("pressure",), "f8", "hPa", "pressure knot"),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class FastModel(Instrument):
    """Channels as weighted sums over a few wavenumbers, with the absorption there. `simulate` takes one as it takes
    an instrument's name.

    `errors` holds each channel's `rms_error` and `worst_error` (K) and `transmittance_rms_error` against the exact
    engine, on atmospheres left out of the fit. `training_range` holds the lowest and highest value it was fitted
    for, by quantity; a gas's is of its column mean. `spectroscopy` holds the coverage and the files' checksums.
    """

    planck: BandPlanck
    weight_count: np.ndarray
    weight_node: np.ndarray
    weight: np.ndarray
    table: AbsorptionTable
    training_range: dict[str, tuple[float, float]]
    spectroscopy: dict[str, Any]
    errors: dict[str, np.ndarray] = field(default_factory=dict)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {
            "channel_name": np.array(self.channels, object),
            "absorber_name": np.array(self.table.absorbers, object),
            "planck_wavenumber": self.planck.nodes,
            "planck_weight": self.planck.weights,
            **{name: getattr(self, name) for name in ("weight_count", "weight_node", "weight")},
            **{name: getattr(self.table, name) for name in _OF_TABLE},
            **{name: self.errors.get(name, np.full(len(self.channels), np.nan)) for name in ERRORS},
        }

    @cached_property
    def checksum(self) -> str:
        """The SHA-256 of the numbers that results depend on."""
        digest = hashlib.sha256(json.dumps([self.channels, self.table.absorbers, self.training_range]).encode())
        for name, values in self._arrays().items():
            if name not in ERRORS and (stored := _VARIABLES[name][1]) is not str:
                digest.update(np.ascontiguousarray(values, f"<{stored}").data)
        return digest.hexdigest()

    def save(self, path: StrPath) -> None:
        """Write the model as netCDF."""
        import netCDF4

        with whole_file(path) as partial, LOCK, netCDF4.Dataset(partial, "w") as file:
            file.setncatts(
                {
                    "title": f"upwell fast model of {self.name}",
                    "upwell_content": CONTENT,
                    "upwell_format": FORMAT_VERSION,
                    "upwell_version": __version__,
                    "instrument": self.name,
                    "table_temperature_range": self.table.temperature_range,
                    "table_moist_fraction": self.table.moist_fraction,
                    "training_range": json.dumps(self.training_range),
                    "spectroscopy": json.dumps(self.spectroscopy),
                }
            )
            for name, values in self._arrays().items():
                dims, stored, units, long_name = _VARIABLES[name]
                for dim, size in zip(dims, values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.createDimension(dim, size)
                variable = file.createVariable(name, stored, dims, zlib=stored is not str)
                variable.setncatts({"long_name": long_name, **({"units": units} if units else {})})
                variable[...] = values


def _check(a: dict[str, np.ndarray], table: AbsorptionTable) -> None:
    """Everything the kernel relies on: a damaged file must not steer it."""

    def among(indices: np.ndarray, names: np.ndarray) -> bool:
        return bool(np.all((indices >= 0) & (indices < len(names))))

    channel = np.repeat(np.arange(len(a["weight_count"])), a["weight_count"].clip(0, len(a["wavenumber"])))
    numbers = [values for name, values in a.items() if name not in ERRORS and values.dtype != object]
    water = [np.sort(a["entry_node"][a["entry_absorber"] == k]) for k in (0, 1)]
    sound = (
        all(values.size and np.isfinite(values).all() for values in numbers)
        and a["weight_count"].min() > 0
        and a["weight_count"].sum() == len(channel) == len(a["weight"])
        and among(a["weight_node"], a["wavenumber"])
        and np.all(np.diff(channel * len(a["wavenumber"]) + a["weight_node"]) > 0)
        and among(a["entry_node"], a["wavenumber"])
        and among(a["entry_absorber"], a["absorber_name"])
        and table.absorbers[:2] == ["h2o", MOIST]
        and np.array_equal(water[0], water[1])
        and len(set(table.absorbers)) == len(table.absorbers) <= _c.lib.UPWELL_MAX_ABSORBERS
        and 2 <= a["basis"].shape[1] <= 200
        and 3 <= a["basis"].shape[2] <= 50
        and np.all(np.diff(a["pressure"].astype(np.float32)) > 0)
        and 1 <= table.temperature_range[0] < table.temperature_range[1] - 1 < 1000
        and table.moist_fraction > 0
        and a["wavenumber"].min() > 0
    )
    if not sound:
        raise ValueError("its arrays do not fit together")


def _read(file: Any) -> FastModel:
    file.set_auto_mask(False)
    if any(file[name].dimensions != dims or file[name].size > MAX_VALUES for name, (dims, *_) in _VARIABLES.items()):
        raise ValueError("a variable has the wrong dimensions or is too large")
    a = {name: np.asarray(file[name][...], object if t is str else t) for name, (_, t, *_) in _VARIABLES.items()}
    coldest, warmest = map(float, file.table_temperature_range)
    table = AbsorptionTable(
        absorbers=[str(name) for name in a["absorber_name"]],
        temperature_range=(coldest, warmest),
        moist_fraction=float(file.table_moist_fraction),
        **{name: a[name] for name in _OF_TABLE},
    )
    _check(a, table)
    return FastModel(
        name=str(file.instrument),
        channels=tuple(map(str, a["channel_name"])),
        planck=BandPlanck(a["planck_wavenumber"], a["planck_weight"]),
        weight_count=a["weight_count"],
        weight_node=a["weight_node"],
        weight=a["weight"],
        table=table,
        training_range={key: (float(low), float(high)) for key, (low, high) in json.loads(file.training_range).items()},
        spectroscopy=dict(json.loads(file.spectroscopy)),
        errors={name: a[name] for name in ERRORS},
    )


@lru_cache(maxsize=64)
def _load(path: Path, state: tuple[int, int]) -> FastModel:
    import netCDF4

    try:
        with LOCK, netCDF4.Dataset(path) as file:
            if getattr(file, "upwell_content", None) != CONTENT:
                raise InputError("is not a fast model: `upwell train` makes one", path)
            if file.upwell_format > FORMAT_VERSION:
                raise InputError(f"has upwell_format {file.upwell_format}: it needs a newer upwell", path)
            return _read(file)
    except InputError:
        raise
    except (OSError, AttributeError, IndexError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"is a damaged fast model: {getattr(error, 'strerror', None) or error}", path) from error


def load_model(path: StrPath) -> FastModel:
    """A model that `FastModel.save` or `upwell train` wrote. It is read once while unchanged."""
    status = Path(path).stat()
    return _load(Path(path).absolute(), (status.st_size, status.st_mtime_ns))
