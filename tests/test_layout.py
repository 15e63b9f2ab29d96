"""The order of the packages, and what a bare import may cost."""

import ast
import graphlib
import re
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
FOLDER_ROWS = {
    "io": [{"core"}, {"netcdf"}, {"tables"}, {"soundings", "models", "satellite", "ground", "images"}],
    "transfer": [{"engines"}, {"views", "training"}],
    "surface": [{"skin"}, {"crau"}, {"backgrounds"}],
}
REEXPORTED = {"read": "io", "write": "io", "simulate": "transfer", "__version__": "_version"}
REEXPORTED |= dict.fromkeys(["InputError", "UpwellError", "UpwellWarning"], "errors")


def module_name(path):
    return ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in SOURCE.rglob("*.py")}


def imported_names(module):
    """The dotted names that a module imports, anywhere in it."""
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


IMPORTS = [(module, name) for module in MODULES for name in imported_names(module)]
OWN_IMPORTS = [(module, name) for module, name in IMPORTS if name.startswith("upwell.")]


def package_of(name):
    top = f"{name}.__init__".split(".")[1]
    return REEXPORTED.get(top, top)


def test_a_package_imports_only_from_rows_above_its_own():
    across = [(module, name) for module, name in OWN_IMPORTS if package_of(module) != package_of(name)]
    assert not [(module, name) for module, name in across if ROW[package_of(name)] >= ROW[package_of(module)]]


def test_a_folder_imports_only_from_rows_above_its_own():
    wrong = []
    for package, rows in FOLDER_ROWS.items():
        row = {f"upwell.{package}.{folder}": number for number, folders in enumerate(rows) for folder in folders}
        assert set(row) == {module_name(path) for path in (SOURCE / package).glob("*/__init__.py")}
        for module, name in OWN_IMPORTS:
            own, other = (".".join(each.split(".")[:3]) for each in (module, name))
            if own != other and own in row and row.get(other, -1) >= row[own]:
                wrong.append((module, name))
    assert not wrong


def test_no_package_imports_what_another_keeps_private():
    private = [(module, name) for module, name in OWN_IMPORTS if re.search(r"\._[^_]", name.removeprefix("upwell."))]
    assert not [(module, name) for module, name in private if package_of(module) != package_of(name)]


def test_no_import_goes_in_a_circle():
    needs = {module: set() for module in MODULES}
    for module, name in OWN_IMPORTS:
        needs[module].add(name if name in MODULES else name.rpartition(".")[0])
    graphlib.TopologicalSorter(needs).prepare()


def test_no_header_of_the_kernels_includes_itself_through_another():
    headers = (Path(__file__).parents[1] / "csrc").glob("*.h")
    needs = {path.name: re.findall(r'#include "(.+)"', path.read_text(encoding="utf-8")) for path in headers}
    graphlib.TopologicalSorter(needs).prepare()


def test_nothing_forbidden_is_imported():
    """pyrtlib is under the GPL, and only for tests. numba may change anything outside its public interface."""
    forbidden = re.compile(r"pyrtlib|llvmlite|numba\.(core|cpython|np|_)")
    assert not [(module, name) for module, name in IMPORTS if forbidden.match(name)]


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
