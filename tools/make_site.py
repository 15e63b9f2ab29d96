"""Build the manual as a site in `site/`, from the Markdown pages, the docstrings and the commands' help.

A warning, such as a broken link or a page that is in no section, fails the build.
"""

import pkgutil
import re
import shutil
import sys
import tempfile
from importlib import import_module
from inspect import isclass, isfunction
from pathlib import Path
from types import ModuleType

from sphinx.application import Sphinx

import upwell

ROOT = Path(__file__).parents[1]
PACKAGES = sorted([*upwell._PACKAGES, "io.images"])
BY_MODULE = ("examples", "plots")  # each of their modules is public
SECTIONS = {
    "Start": "installing tutorial coming-from",
    "Radiances": "simulating instruments microwave jacobians views reprocessing data training",
    "Inputs": "formats soundings model-fields satellite-files",
    "Studies": "residuals comparing-archives colocation mismatch-libraries surface-temperature backgrounds turbidity",
    "How good it is": "accuracy speed limits papers",
    "Reference": "glossary commands functions",
    "The project": "contributing architecture",
}
SETTINGS = {
    "project": "upwell",
    "release": upwell.__version__,
    "copyright": "2026 The upwell maintainers",
    "extensions": ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"],
    "html_theme": "furo",
    "html_copy_source": False,
    "default_role": "literal",
    "myst_heading_anchors": 4,
    "autodoc_typehints": "none",
    "autodoc_member_order": "bysource",
    "napoleon_google_docstring": False,
    "napoleon_use_ivar": True,
    "napoleon_use_param": False,
    "napoleon_use_rtype": False,
    "toc_object_entries_show_parents": "hide",
}
COMMANDS = "Commands\n========\n\n.. click:: upwell.cli.app:app\n   :prog: upwell\n   :nested: full\n"


def from_the_top_folder(name: str) -> str:
    """A page beside docs/, with its links as they are from within it."""
    text = (ROOT / name).read_text(encoding="utf-8").replace("](CONTRIBUTING.md", "](contributing.md")
    return re.sub(r"\[([^]]+)\]\((?:NOTICE|LICENSE|CITATION\.cff)\)", r"\1", text).replace("](docs/", "](")


def contents(caption: str, pages: str) -> str:
    return f"\n```{{toctree}}\n:caption: {caption}\n:hidden:\n\n" + "\n".join(pages.split()) + "\n```\n"


def entries(module: ModuleType) -> str:
    """The reference's entries for a module's public functions and classes."""
    own = [name for name, thing in vars(module).items() if getattr(thing, "__module__", "") == module.__name__]
    text = ""
    for name in sorted(getattr(module, "__all__", own), key=str.lower):
        thing = getattr(module, name)
        if isfunction(thing) and not name.startswith("_"):
            text += f".. autofunction:: {module.__name__}.{name}\n\n"
        elif isclass(thing) and not name.startswith("_"):
            is_borrowed = not thing.__module__.startswith(module.__name__)  # so it may be on another page too
            options = ["members:", "special-members: __call__", *(["no-index:"] if is_borrowed else [])]
            text += f".. autoclass:: {module.__name__}.{name}\n" + "".join(f"   :{each}\n" for each in options) + "\n"
    return text


def function_page(package: str) -> str:
    module = import_module(f"upwell.{package}")
    modules = [module]
    if package in BY_MODULE:
        names = [each.name for each in pkgutil.iter_modules(module.__path__) if not each.name.startswith("_")]
        modules += [import_module(f"{module.__name__}.{name}") for name in names]
    return f"{module.__name__}\n{'=' * len(module.__name__)}\n\n{module.__doc__}\n\n" + "".join(map(entries, modules))


def made_pages() -> dict[str, str]:
    homes = "`upwell.simulate` is in `upwell.transfer`, and `upwell.read` and `upwell.write` are in `upwell.io`."
    listed = "\n".join(f"upwell.{package}" for package in PACKAGES)
    return {
        "conf.py": "".join(f"{name} = {value!r}\n" for name, value in SETTINGS.items()),
        "index.md": from_the_top_folder("README.md") + "".join(contents(*section) for section in SECTIONS.items()),
        "contributing.md": from_the_top_folder("CONTRIBUTING.md"),
        "commands.rst": COMMANDS,
        "functions.md": f"# Functions\n\n{homes}\n\n```{{toctree}}\n:maxdepth: 1\n\n{listed}\n```\n",
        **{f"upwell.{package}.rst": function_page(package) for package in PACKAGES},
    }


def main() -> int:
    site = ROOT / "site"
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        source = shutil.copytree(ROOT / "docs", Path(scratch) / "source")
        for name, text in made_pages().items():
            (source / name).write_text(text, encoding="utf-8")
        builder = Sphinx(source, source, site, Path(scratch) / "trees", "html", status=None, warningiserror=True)
        builder.build()
    print("the site has warnings" if builder.statuscode else "the site is in site/index.html")
    return builder.statuscode


sys.exit(main())
