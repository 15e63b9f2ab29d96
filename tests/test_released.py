"""The two promises: released programs keep working, and stored files keep opening."""

import subprocess
import sys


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
