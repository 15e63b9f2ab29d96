"""Running the examples of the manual's pages.

As a script, it runs the tutorial and the first example of each other page, as someone would who has installed upwell
without its extras: `python manual.py INSTALLED_FOLDER`.
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
OF_THE_EXTRAS = (
    "cfgrib dask distributed eccodes h5py locket metpy openpyxl pint pvlib pyhdf pyproj PythonicDISORT rasterio satpy"
)


def examples(page):
    """Each `python` block, and each `sh` block that calls upwell, with the `text` block right after it, if any."""
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [block for block in blocks if block[0] == "python" or re.search(r"^upwell ", block[1], re.MULTILINE)]


def run_examples(page, blocks):
    """Run blocks in order, in the current folder. In the tutorial, what they print must be what the page shows."""
    from upwell.cli.app import run

    names = {}
    for language, code, shown in blocks:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
            else:
                for line in re.findall(r"^upwell .*", code.replace("\\\n", " "), re.MULTILINE):
                    assert run(shlex.split(line, comments=True)[1:]) == 0, f"{page.name}: {line}"
        if shown and page.name == "tutorial.md":
            assert printed.getvalue() == shown


def run_first_examples(installed):
    sys.path.insert(0, installed)
    sys.modules.update(dict.fromkeys(OF_THE_EXTRAS.split()))
    import upwell

    assert Path(upwell.__file__).is_relative_to(installed)
    warnings.simplefilter("ignore", upwell.UpwellWarning)
    for page in PAGES:
        with tempfile.TemporaryDirectory() as empty, contextlib.chdir(empty):
            run_examples(page, examples(page) if page.name == "tutorial.md" else examples(page)[:1])


if __name__ == "__main__":
    run_first_examples(sys.argv[1])
