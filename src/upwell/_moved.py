"""Released module paths that have a new home, and submodules that are imported when they are first named."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType

MOVED: dict[str, str] = {
    "colocation.aerosol": "colocation.libraries.aerosol",
    "colocation.criteria": "colocation.libraries.criteria",
    "colocation.library": "colocation.libraries.library",
    "colocation.operators": "colocation.libraries.operators",
    "colocation.ozone": "colocation.libraries.ozone",
    "colocation.profile": "colocation.libraries.profile",
    "colocation.radiance": "colocation.libraries.radiance",
    "colocation.reading": "colocation.libraries.reading",
    "colocation.smoothing": "colocation.libraries.smoothing",
    "colocation.splines": "colocation.libraries.splines",
    "colocation.temporal": "colocation.libraries.temporal",
    "io.aeronet": "io.ground.aeronet",
    "io.arm": "io.soundings.arm",
    "io.arsa": "io.soundings.arsa",
    "io.arts": "instruments.files.arts",
    "io.bsrn": "io.ground.bsrn",
    "io.bufr": "io.soundings.bufr",
    "io.bufr_satellite": "io.satellite.bufr",
    "io.era5": "io.models.era5",
    "io.groups": "io.netcdf.groups",
    "io.gruan": "io.soundings.gruan",
    "io.igra": "io.soundings.igra",
    "io.irradiance": "io.ground.irradiance",
    "io.linke_maps": "turbidity.files.linke_maps",
    "io.linke_stations": "turbidity.files.linke_stations",
    "io.modis": "io.satellite.modis",
    "io.monthly_grids": "turbidity.files.monthly_grids",
    "io.native": "io.netcdf.native",
    "io.observations": "io.satellite.observations",
    "io.own_tables": "io.tables.own_tables",
    "io.ozone_fields": "colocation.ozone_fields",
    "io.plain": "io.tables.plain",
    "io.points": "colocation.points",
    "io.profile_tables": "colocation.libraries.profile_tables",
    "io.rate_workbook": "colocation.libraries.rate_workbook",
    "io.responses": "instruments.files.responses",
    "io.shadoz": "io.soundings.shadoz",
    "io.stations": "io.soundings.stations",
    "io.surfrad": "io.ground.surfrad",
    "io.table": "io.tables.table",
    "io.woudc": "io.soundings.woudc",
    "io.wyoming": "io.soundings.wyoming",
    "surface.atmosphere": "surface.skin.atmosphere",
    "surface.band": "surface.skin.band",
    "surface.brightness": "surface.skin.brightness",
    "surface.clouds": "surface.crau.clouds",
    "surface.energy": "surface.backgrounds.energy",
    "surface.flights": "surface.backgrounds.flights",
    "surface.ground": "surface.crau.ground",
    "surface.hourly": "surface.crau.hourly",
    "surface.mixtures": "surface.backgrounds.mixtures",
    "surface.navigation": "surface.crau.navigation",
    "surface.properties": "surface.backgrounds.properties",
    "surface.retrieval": "surface.skin.retrieval",
    "surface.scanner": "surface.backgrounds.scanner",
    "surface.scenes": "surface.skin.scenes",
    "surface.series": "surface.crau.series",
    "surface.sites": "surface.backgrounds.sites",
    "surface.solver": "surface.skin.solver",
    "surface.summary": "surface.skin.summary",
    "transfer.columns": "transfer.views.columns",
    "transfer.engine": "transfer.engines.engine",
    "transfer.exact": "transfer.engines.exact",
    "transfer.fast": "transfer.engines.fast",
    "transfer.microwave": "transfer.engines.microwave",
    "transfer.model": "transfer.engines.model",
    "transfer.paths": "transfer.views.paths",
    "transfer.plan": "transfer.engines.plan",
    "transfer.scattering": "transfer.views.scattering",
    "transfer.simulation": "transfer.simulator",
    "transfer.table": "transfer.engines.table",
}
"""Each old path and its module of today, both under `upwell`."""


class _OldPaths:
    """An import hook under which an old path gives the very module of the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        return ModuleSpec(name, self) if package == "upwell" and rest in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module("upwell." + MOVED[module.__name__.removeprefix("upwell.")])


sys.meta_path.insert(0, _OldPaths())  # first, or the file of an older install could answer


def submodules(package: str) -> Callable[[str], ModuleType]:
    """A package's `__getattr__`, so that `upwell.plots.residuals` can be reached after a bare `import upwell`."""

    def find(name: str) -> ModuleType:
        if name.startswith("_") or not name.isidentifier() or find_spec(f"{package}.{name}") is None:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return import_module(f"{package}.{name}")

    return find
