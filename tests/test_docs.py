"""The manual's examples run, from a checkout and from a wheel. `make docs` checks its links."""

import doctest
import importlib
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from manual import PAGES, ROOT, examples, run_examples

import upwell

SOURCE = Path(upwell.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
    for path in SOURCE.rglob("*.py")
    if ">>> " in path.read_text(encoding="utf-8")
)


@pytest.mark.filterwarnings("ignore::upwell.errors.UpwellWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, request, tmp_path, monkeypatch):
    if needs_real_files(page):
        (tmp_path / "shared").symlink_to(request.getfixturevalue("shared").parent)
    (tmp_path / "scratch").mkdir()
    monkeypatch.chdir(tmp_path / "scratch")
    run_examples(page, examples(page))


def needs_real_files(page):
    return any("../shared" in code for _, code, _ in examples(page))


def test_at_most_two_pages_need_real_files():
    assert sum(map(needs_real_files, PAGES)) <= 2


def test_the_first_examples_run_from_a_wheel_without_extras(tmp_path):
    source = tmp_path / "source"
    leftovers = shutil.ignore_patterns("*.so", "*.pyd", "*.egg-info", "__pycache__")
    for folder in ("src", "csrc"):
        shutil.copytree(ROOT / folder, source / folder, ignore=leftovers)
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE", "NOTICE"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    built = subprocess.run([sys.executable, "-c", build], cwd=source, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr[-3000:]
    shutil.rmtree(source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    command = [sys.executable, ROOT / "tests" / "manual.py", tmp_path / "installed"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstring_examples_hold(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.testmod(importlib.import_module(module)).failed == 0
