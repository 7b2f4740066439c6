"""The public surface as lines of text. `python tests/support/surface.py` prints today's."""

import dataclasses
import inspect
from enum import EnumType

import typer.main
from fastapi import FastAPI

import indexledger
from indexledger.infrastructure.files.options import ReadOptions
from indexledger.scripts.console import api, index_pages, oversight_pages, record_pages
from indexledger.scripts.main import app


def callable_lines(name, function):
    yield f"python {name}"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, parameter in enumerate(parameters):
        kind = (
            f"position {place}"
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            else parameter.kind.description
        )
        gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        default = (
            ""
            if gathers
            else " required"
            if parameter.default is parameter.empty
            else f" = {parameter.default!r}"
        )
        yield f"python {name}({parameter.name}) {kind}{default}"


def python_lines():
    ledger = indexledger.open("never-created.db")
    owners = {"Ledger": ledger, "Ledger.committee": ledger.committee}
    for name in indexledger.__all__:
        thing = getattr(indexledger, name)
        if inspect.isfunction(thing):
            yield from callable_lines(name, thing)
        elif issubclass(thing, Exception):
            yield f"python {name}({thing.__base__.__name__})"
        elif name != "Ledger":
            parts = {*(field.name for field in dataclasses.fields(thing)), *vars(thing)}
            yield from (f"python {name}.{part}" for part in parts if not part.startswith("_"))
    for owner, instance in owners.items():
        for name, method in inspect.getmembers(instance, inspect.ismethod):
            yield from () if name.startswith("_") else callable_lines(f"{owner}.{name}", method)
    yield from (f"python reading option {field.name}" for field in dataclasses.fields(ReadOptions))
    yield from (f"rulebook {name}" for name in indexledger.rulebooks()["id"])


def command_lines(command, path):
    yield path
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        names = (
            [f"argument {arguments.index(parameter)}"]
            if parameter in arguments
            else parameter.opts + parameter.secondary_opts
        )
        default = getattr(parameter.default, "value", parameter.default)
        kind = parameter.type_descriptor.annotation
        for name in names:
            yield f"{path} {name}" + (" required" if parameter.required else f" = {default!r}")
            yield from (
                f"{path} {name} takes {choice}" for choice in (kind if isinstance(kind, EnumType) else ())
            )
    for name, below in getattr(command, "commands", {}).items():
        yield from command_lines(below, f"{path} {name}")


def route_lines():
    for module in (api, index_pages, oversight_pages, record_pages):
        yield from (f"route {route.path}" for route in module.router.routes)
    described = FastAPI()
    described.include_router(api.router)
    for path, operations in described.openapi()["paths"].items():
        yield from (f"route {path} takes {p['name']}" for p in operations["get"].get("parameters", ()))


def surface():
    return sorted(
        {*python_lines(), *command_lines(typer.main.get_command(app), "indexledger"), *route_lines()}
    )


if __name__ == "__main__":
    print(*surface(), sep="\n")
