"""The kinds of value that options take."""

import math
from pathlib import Path
from typing import Any

import click


class _Number(click.ParamType):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            number = float(str(value).replace("−", "-"))
        except ValueError:
            number = math.nan
        return number if math.isfinite(number) else self.fail(f"{value!r} is not a number", param, ctx)


class _Temperature(_Number):
    name = "K|°C"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from upwell.schema.units import convert_units

        text = str(value).upper()
        given = super().convert(text.rstrip("°KC"), param, ctx)
        kelvin = float(convert_units(given, "C" if text.endswith("C") else "K", "K"))
        if not 100 <= kelvin <= 2000:
            self.fail(f"{value} is not from 100 to 2000 K: write degrees Celsius as 21.5C", param, ctx)
        return kelvin


class _NumberOrMap(_Number):
    name = "number|map"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            float(value)
        except ValueError:
            return Path(value)
        return super().convert(value, param, ctx)


class _Time(click.ParamType):
    """A date, with or without a time of day, as a datetime64 in UTC."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from upwell._text import is_missing
        from upwell.errors import InputError
        from upwell.schema.times import as_times

        if is_missing(str(value)):
            self.fail(f"{value!r} is not a date: write it as 2024-02-01 12:00", param, ctx)
        try:
            return as_times(value, "the time")[()]
        except InputError as error:
            self.fail(error.cause.partition(", or give --date-order")[0], param, ctx)


class Degrees(click.ParamType):
    """An argument that may be negative. A mistyped option lands here too, and is named as one."""

    name = "degrees"

    def __init__(self, limit: int) -> None:
        self.limit = limit

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if str(value).startswith("--"):
            raise click.NoSuchOption(value)
        degrees = click.FLOAT(str(value).replace("−", "-").removesuffix(","), param, ctx)
        if not abs(degrees) <= self.limit:
            self.fail(f"{value} is not from -{self.limit} to {self.limit}", param, ctx)
        return degrees


NUMBER, TEMPERATURE, NUMBER_OR_MAP, TIME = _Number(), _Temperature(), _NumberOrMap(), _Time()
