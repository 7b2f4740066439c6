"""Declaring commands: their section of `--help`, their arguments and flags, and what is provided to them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from inspect import Parameter, Signature, signature
from itertools import groupby
from typing import Any, get_args

import typer
from typer.core import TyperGroup


def argument(metavar: str, help: str | None = None, **more: Any) -> Any:
    return typer.Argument(metavar=metavar, help=help, **more)


def flag(usage: str, help: str, **more: Any) -> Any:
    """`usage` is its names, then any placeholder for its value: "--jobs -j N"."""
    *names, last = usage.split()
    if last.startswith("-"):
        return typer.Option(*names, last, help=help, **more)
    return typer.Option(*names, metavar=last, help=help, **more)


@dataclass(frozen=True)
class Provided:
    """Marks a parameter whose value comes from `make`. The command gains the flags that `make` declares."""

    make: Callable[..., object]


class Section:
    """The commands under one heading of `--help`."""

    def __init__(self, heading: str) -> None:
        self.heading, self.app = heading, typer.Typer()

    def command(self, function: Callable[..., None]) -> None:
        name = function.__name__.rstrip("_").replace("_", "-")
        self.app.command(name, rich_help_panel=self.heading)(_with_providers(function))

    def group(self, name: str, help: str, *sections: "Section") -> None:
        self.app.add_typer(menu(*sections), name=name, help=help, rich_help_panel=self.heading)


def menu(*sections: Section) -> typer.Typer:
    # Plain help needs no Rich, which keeps it quick; Typer's own tracebacks could show a URL's password.
    plain: dict[str, Any] = {"rich_markup_mode": None, "pretty_exceptions_enable": False}
    app = typer.Typer(cls=_InSections, no_args_is_help=True, add_completion=False, **plain)
    for section in sections:
        app.add_typer(section.app)
    return app


class _InSections(TyperGroup):
    def format_commands(self, ctx: object, formatter: Any) -> None:
        """List each command under its heading, with its whole first paragraph."""
        listed: list[Any] = list(self.commands.values())
        width = max(map(len, self.commands))
        for heading, commands in groupby(listed, lambda command: command.rich_help_panel):
            with formatter.section(heading):
                formatter.write_dl([(c.name.ljust(width), c.help.partition("\n\n")[0]) for c in commands])


def _with_providers(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer sees it: each provided parameter is replaced by those of its provider."""
    own = signature(command).parameters.values()
    providers = {p.name: m.make for p in own for m in get_args(p.annotation) if isinstance(m, Provided)}
    asked = [p for p in own if p.name not in providers]
    asked += [p for make in providers.values() for p in signature(make).parameters.values()]

    def call(function: Callable[..., object], values: dict[str, Any]) -> object:
        return function(**{name: values[name] for name in signature(function).parameters})

    def run(**given: Any) -> None:
        call(command, given | {name: call(make, given) for name, make in providers.items()})

    wrapper: Any = functools.wraps(command)(run)
    # Identical parameters, such as `context`, are shared. Signature refuses two that share only a name.
    distinct = dict.fromkeys(p.replace(kind=Parameter.KEYWORD_ONLY) for p in asked)
    wrapper.__signature__ = Signature(list(distinct))
    wrapper.__annotations__ = {p.name: p.annotation for p in asked}
    return wrapper
