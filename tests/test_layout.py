"""The order of the packages, and what a bare import may cost."""

import ast
import subprocess
import sys
from pathlib import Path

import upwell

SOURCE = Path(upwell.__file__).parent
ROWS = [
    {"errors", "_version", "_native", "_moved"},
    {"_text", "_files", "_jit", "_netcdf", "_parallel", "_c"},
    {"schema"},
    {"physics"},
    {"io"},
    {"soundings", "spectroscopy", "instruments"},
    {"transfer", "data"},
    {"surface", "colocation", "turbidity"},
    {"assessment"},
    {"archive", "plots", "examples"},
    {"cli"},
    {"__main__", "__init__"},
]
ROW = {name: number for number, row in enumerate(ROWS) for name in row}
REEXPORTED = {"read": "io", "write": "io", "simulate": "transfer", "__version__": "_version"}
REEXPORTED |= dict.fromkeys(["InputError", "UpwellError", "UpwellWarning"], "errors")


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            for alias in node.names:
                top, *rest = (f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name).split(
                    "."
                )
                assert top != "pyrtlib", "pyrtlib is under the GPL, and only for tests"
                if top == "upwell" and rest:
                    yield REEXPORTED.get(rest[0], rest[0])


def test_a_package_imports_only_from_rows_above_its_own():
    wrong = []
    for path in SOURCE.rglob("*.py"):
        own = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        wrong += [
            f"{path.relative_to(SOURCE)}: {other}"
            for other in imported_packages(path)
            if other != own and ROW[other] >= ROW[own]
        ]
    assert not wrong


def loaded_after(code):
    listing = subprocess.run(
        [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], capture_output=True, text=True, check=True
    )
    return set(listing.stdout.split())


def test_help_loads_nothing_heavy():
    assert not loaded_after("from upwell.cli.app import run; run(['--help'])") & {
        "numpy",
        "xarray",
        "numba",
        "dask",
        "matplotlib",
    }


def test_importing_the_packages_loads_no_compiler_cluster_or_plotting():
    packages = ", ".join(f"upwell.{name}" for name in upwell._PACKAGES if name != "plots")
    assert not loaded_after(f"import {packages}") & {"numba", "dask", "distributed", "matplotlib"}
