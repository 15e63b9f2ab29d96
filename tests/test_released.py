"""The two promises: released programs keep working, and stored files keep opening."""

import functools
import importlib
import subprocess
import sys

import upwell
from upwell._moved import MOVED


def run_check(*arguments):
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_released_interface_is_whole(shared):
    released = shared.parent / "released"
    run_check(released / "interface.py", "check", *sorted(released.glob("*.json")))


def test_stored_files_give_what_they_gave(shared):
    checks = sorted((shared.parent / "released").glob("format-*/check.py"))
    assert checks
    for check in checks:
        run_check(check)


REACH = """
import functools, json, sys, upwell
for name in json.load(open(sys.argv[1]))["python"]:
    functools.reduce(getattr, name.split(".")[1:], upwell)
"""


def test_every_released_name_is_reached_after_a_bare_import(shared):
    for record in (shared.parent / "released").glob("*.json"):
        run_check("-c", REACH, record)


def test_an_old_path_is_the_module_of_the_new_one():
    for old, new in MOVED.items():
        module = importlib.import_module(f"upwell.{new}")
        assert functools.reduce(getattr, old.split("."), upwell) is module
        assert importlib.import_module(f"upwell.{old}") is module
        assert module.__spec__.name == f"upwell.{new}"


def test_a_name_that_is_no_module_is_an_attribute_error():
    assert not hasattr(upwell.io, "nothing")
    assert not hasattr(upwell, "nothing")
