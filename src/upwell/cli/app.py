"""The `upwell` group, and the one place where errors become a line on standard error and an exit status."""

import gc
import itertools
import os
import pkgutil
import shlex
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from upwell._text import printable
from upwell._version import __version__
from upwell.cli import commands
from upwell.errors import UpwellError, UpwellWarning


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(commands.__path__)
        return sorted(module.name.replace("_", "-") for module in modules if not module.name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command = import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}").command
        command.name = cmd_name  # click named it after its function
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="upwell")
def app() -> None:
    """What a satellite should have seen, given what was measured from the ground."""


def _say(kind: str, message: object) -> None:
    click.echo(f"upwell: {kind}: {printable(' '.join(str(message).splitlines()))}", err=True)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def run(arguments: Sequence[str]) -> int:
    """Run one command and return its exit status. The command line is the click context's `obj`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UpwellWarning)
            warnings.showwarning = _show_warning
            line = shlex.join(["upwell", *arguments])
            return app.main(list(arguments), prog_name="upwell", standalone_mode=False, obj=line) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except click.ClickException as error:
        _say("error", error.format_message())
    except UpwellError as error:
        _say("error", error)
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename and error.strerror else error)
    except MemoryError:
        _say("error", "out of memory")
    except (click.Abort, KeyboardInterrupt):
        _say("error", "interrupted")
        return 130
    return 2


def _start_quickly(arguments: Sequence[str]) -> None:
    """Settings that suit a process of our own, and that a library must not make."""
    # The engines run their own threads; a BLAS pool beside them only spins.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so the first collection comes late and sets them aside unexamined.
    gc.set_threshold(200_000)
    collections = itertools.count()
    gc.callbacks.append(lambda phase, info: None if next(collections) else gc.freeze())
    # xarray imports every array library that is installed, only to rule it out: a second saved where Dask is idle.
    if "reprocess" not in arguments[:1]:
        for name in ("dask", "pint", "sparse", "cupy"):
            sys.modules.setdefault(name, None)  # type: ignore[arg-type]


def main() -> NoReturn:
    """The console script."""
    _start_quickly(sys.argv[1:])
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a stopped job removes its partial files too
    status = run(sys.argv[1:])
    gc.freeze()  # spares the interpreter its last passes over every object
    sys.exit(status)
