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
from upwell.schema.attributes import check_format
from upwell.transfer.engines.table import MOIST, MONOMIALS, ZONES, AbsorptionTable, Zoning

CONTENT = "fast model"
ZONED_CONTENT = "fast model with zones"
"""The `upwell_content` of a file whose table has a `Zoning`. A reader that knows only `CONTENT` refuses it."""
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
_ZONING: dict[str, tuple[tuple[str, ...], Any, str, str]] = {
    "zone_edge": (("edge",), "i4", "1", "pressure knots that bound the zones, from the surface up"),
    "entry_zones": (("entry",), "i4", "1", "a bit for each zone in which the table entry applies"),
    "weak_node": (("polynomial",), "i4", "1", "node of the polynomial"),
    "weak_absorber": (("polynomial",), "i4", "1", "absorber of the polynomial"),
    "weak_zone": (("polynomial",), "i4", "1", "zone of the polynomial"),
    "weak_coefficient": (
        ("polynomial", "monomial"),
        "f4",
        "cm2 mol-1",
        "coefficients of 1, s, s^2, q, q s and q s^2, with s = ln(T / 250 K) and q = p / 1000 hPa",
    ),
}


@dataclass(frozen=True, eq=False, kw_only=True)
class FastModel(Instrument):
    """Channels as weighted sums over a few wavenumbers, with the absorption there.

    `simulate` takes one as it takes an instrument's name.

    Attributes
    ----------
    name, channels, description, aliases, source, note
        As for any `Instrument`.
    planck : BandPlanck
        The Planck function averaged over each channel.
    weight_count : ndarray
        The number of nodes in each channel.
    weight_node, weight : ndarray
        The channels' nodes one after another, as positions in the table, and their weights.
    table : AbsorptionTable
        The absorption at the nodes.
    training_range : dict
        The lowest and highest value that it was fitted for, by quantity, in the units of a profiles dataset. A gas's
        is of its mean over the column.
    spectroscopy : dict
        The `coverage` (cm⁻¹) of the data folder that it was trained on, and the `sha256` of each file.
    errors : dict
        Each channel's `rms_error` and `worst_error` (K) and `transmittance_rms_error` against the exact engine, on
        atmospheres left out of the fit.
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
            **(vars(self.table.zoning) if self.table.zoning else {}),
        }

    @cached_property
    def checksum(self) -> str:
        """The SHA-256 of the numbers that results depend on."""
        digest = hashlib.sha256(json.dumps([self.channels, self.table.absorbers, self.training_range]).encode())
        for name, values in self._arrays().items():
            if name not in ERRORS and (stored := (_VARIABLES | _ZONING)[name][1]) is not str:
                digest.update(np.ascontiguousarray(values, f"<{stored}").data)
        return digest.hexdigest()

    def save(self, path: StrPath) -> None:
        """Write the model as netCDF, whole or not at all.

        Parameters
        ----------
        path : str or Path
            The file to write.
        """
        import netCDF4

        with whole_file(path) as partial, LOCK, netCDF4.Dataset(partial, "w") as file:
            file.setncatts(
                {
                    "title": f"upwell fast model of {self.name}",
                    "upwell_content": ZONED_CONTENT if self.table.zoning else CONTENT,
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
                dims, stored, units, long_name = (_VARIABLES | _ZONING)[name]
                for dim, size in zip(dims, values.shape, strict=True):
                    if dim not in file.dimensions:
                        file.createDimension(dim, size)
                variable = file.createVariable(name, stored, dims, zlib=stored is not str)
                variable.setncatts({"long_name": long_name, **({"units": units} if units else {})})
                variable[...] = values


def _among(indices: np.ndarray, count: int) -> bool:
    return bool(np.all((indices >= 0) & (indices < count)))


def _zoning_is_sound(zoning: Zoning, table: AbsorptionTable) -> bool:
    edges = zoning.zone_edge
    return bool(
        len(edges) == ZONES + 1
        and (edges[0], edges[-1]) == (len(table.pressure) - 1, 0)
        and _among(edges, len(table.pressure))
        and np.all(np.diff(edges) < 0)
        and _among(zoning.weak_node, len(table.wavenumber))
        and _among(zoning.weak_absorber, len(table.absorbers))
        and _among(zoning.weak_zone, ZONES)
        and zoning.weak_coefficient.shape[1] == MONOMIALS
        and np.isfinite(zoning.weak_coefficient).all()
    )


def _check(a: dict[str, np.ndarray], table: AbsorptionTable) -> None:
    """Everything the kernel relies on: a damaged file must not steer it."""
    channel = np.repeat(np.arange(len(a["weight_count"])), a["weight_count"].clip(0, len(a["wavenumber"])))
    numbers = [a[name] for name in _VARIABLES if name not in ERRORS and a[name].dtype != object]
    dry, moist = (a["entry_node"][a["entry_absorber"] == k] for k in (0, 1))
    sound = (
        all(values.size and np.isfinite(values).all() for values in numbers)
        and a["weight_count"].min() > 0
        and a["weight_count"].sum() == len(channel) == len(a["weight"])
        and _among(a["weight_node"], len(a["wavenumber"]))
        and np.all(np.diff(channel * len(a["wavenumber"]) + a["weight_node"]) > 0)
        and _among(a["entry_node"], len(a["wavenumber"]))
        and _among(a["entry_absorber"], len(a["absorber_name"]))
        and table.absorbers[:2] == ["h2o", MOIST]
        and np.isin(moist, dry).all()
        and len(set(table.absorbers)) == len(table.absorbers) <= _c.lib.UPWELL_MAX_ABSORBERS
        and 2 * ZONES <= a["basis"].shape[1] <= 200
        and 3 <= a["basis"].shape[2] <= 50
        and np.all(np.diff(a["pressure"].astype(np.float32)) > 0)
        and 1 <= table.temperature_range[0] < table.temperature_range[1] - 1 < 1000
        and table.moist_fraction > 0
        and np.all(np.diff(a["wavenumber"], prepend=0) > 0)
        and (table.zoning is None or _zoning_is_sound(table.zoning, table))
    )
    if not sound:
        raise ValueError("its arrays do not fit together")


def _read(file: Any) -> FastModel:
    file.set_auto_mask(False)
    is_zoned = file.upwell_content == ZONED_CONTENT
    variables = _VARIABLES | _ZONING if is_zoned else _VARIABLES
    if any(file[name].dimensions != dims or file[name].size > MAX_VALUES for name, (dims, *_) in variables.items()):
        raise ValueError("a variable has the wrong dimensions or is too large")
    a = {name: np.asarray(file[name][...], object if t is str else t) for name, (_, t, *_) in variables.items()}
    coldest, warmest = map(float, file.table_temperature_range)
    table = AbsorptionTable(
        absorbers=[str(name) for name in a["absorber_name"]],
        temperature_range=(coldest, warmest),
        moist_fraction=float(file.table_moist_fraction),
        zoning=Zoning(**{name: a[name] for name in _ZONING}) if is_zoned else None,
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
            if str(getattr(file, "upwell_content", None)) not in (CONTENT, ZONED_CONTENT):
                raise InputError("is not a fast model: `upwell train` makes one", path)
            check_format({"upwell_format": file.upwell_format}, path)
            return _read(file)
    except InputError:
        raise
    except (OSError, AttributeError, IndexError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"is a damaged fast model: {getattr(error, 'strerror', None) or error}", path) from error


def load_model(path: StrPath) -> FastModel:
    """A model that `FastModel.save` or `upwell train` wrote. It is read once while unchanged.

    Parameters
    ----------
    path : str or Path
        The model's netCDF file.

    Returns
    -------
    FastModel
    """
    status = Path(path).stat()
    return _load(Path(path).absolute(), (status.st_size, status.st_mtime_ns))
