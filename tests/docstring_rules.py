"""What a public docstring must hold: every argument, and what comes back."""

import enum
import importlib
import inspect
import re
import typing

SECTION = re.compile(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", re.MULTILINE)


def public_objects(package):
    """The functions and classes in a package's `__all__` (or defined in a module without one), and their methods."""
    module = importlib.import_module(package)
    own = [name for name, thing in vars(module).items() if getattr(thing, "__module__", "") == package]
    for name in getattr(module, "__all__", [name for name in own if name[0] != "_"]):
        thing = getattr(module, name)
        if inspect.isfunction(thing) or inspect.isclass(thing):
            yield f"{package}.{name}", thing
        if inspect.isclass(thing):
            for member, method in inspect.getmembers(thing, inspect.isroutine):
                is_ours = str(getattr(method, "__module__", "")).startswith("upwell")
                if is_ours and (member[0] != "_" or member == "__call__"):
                    yield f"{package}.{name}.{member}", method


def sections(text):
    parts = SECTION.split(text)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def faults(thing):
    text = inspect.getdoc(thing) or ""
    if not text:
        yield "has no docstring"
        return
    if inspect.isclass(thing) and (issubclass(thing, enum.Enum | Warning) or typing.Protocol in thing.__bases__):
        return
    try:
        signature = inspect.signature(thing)
    except ValueError:
        return
    found = sections(text + "\n")
    listed = "\n".join(found.get(title, "") for title in ("Parameters", "Other Parameters", "Attributes"))
    headings = [line.partition(":")[0] for line in listed.splitlines() if line[:1].strip()]
    described = {name.strip(" *") for heading in headings for name in heading.split(",")}
    for name, parameter in signature.parameters.items():
        is_options = parameter.kind is parameter.VAR_KEYWORD
        if name not in {*described, "self", "cls"} and name[0] != "_" and not is_options:
            yield f"does not describe {name}"
    gives_something = signature.return_annotation not in (None, "None", typing.NoReturn, signature.empty)
    if gives_something and not inspect.isclass(thing) and not {"Returns", "Yields"} & set(found):
        yield "has no section Returns or Yields"
