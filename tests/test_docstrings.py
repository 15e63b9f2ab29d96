"""What the function reference and the command reference are made of is whole."""

import pkgutil

import click
import pytest
from docstring_rules import faults, public_objects

import upwell
from upwell.cli.app import app

BY_MODULE = [
    module.name
    for package in (upwell.examples, upwell.plots)
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
    if "._" not in module.name
]


@pytest.mark.parametrize("package", [*(f"upwell.{name}" for name in upwell._PACKAGES), "upwell.io.images", *BY_MODULE])
def test_a_docstring_gives_every_argument_and_the_result(package):
    assert not [f"{name} {fault}" for name, thing in public_objects(package) for fault in faults(thing)]


def options(command, path="upwell"):
    yield from ((f"{path} {each.opts[-1]}", each) for each in command.params if isinstance(each, click.Option))
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from options(command.get_command(context, name), f"{path} {name}")


def is_a_sentence(text):
    """Of four words or more, and not one that leans on the option before it."""
    return len(text.split()) >= 4 and text.endswith(".") and not text.startswith(("Likewise", "Of ", "Default", "Or "))


def test_the_help_of_every_option_is_a_sentence():
    assert not [name for name, option in options(app) if not option.hidden and not is_a_sentence(option.help or "")]
