"""Advice as commands and flags."""

import shlex
from collections.abc import Mapping
from typing import Any, cast

from ..domain.advice import Spelling

# Where the command line's name is not the API's with hyphens.
_COMMANDS = {
    "accept_price": "price accept",
    "reject_price": "price reject",
    "override_price": "price override",
    "findings": "price findings",
    "declare_disruption": "disruption declare",
    "end_disruption": "disruption end",
    "disruptions": "disruption list",
    "close_day": "close",
    "export_log": "export",
    "import_log": "import",
    "indices": "status",
    "indexledger.rulebooks": "rulebook",
}
_FLAGS = {
    "public_keys": "public-key",
    "add_operators": "add-operator",
    "start": "from",
    "end": "to",
    "columns": "column",
    "units": "unit",
    "settings": "set",
}


class CommandLine(Spelling):
    def step(self, call: str, arguments: tuple[object, ...], options: dict[str, object]) -> str:
        command = _COMMANDS.get(call, call.replace(".", " ").replace("_", "-"))
        flags = (self.option(name, value) for name, value in options.items())
        return " ".join(["indexledger", command, *(shlex.quote(str(a)) for a in arguments), *flags])

    def option(self, name: str, value: object) -> str:
        flag = f"--{_FLAGS.get(name, name.replace('_', '-'))}"
        if isinstance(value, Mapping):
            return " ".join(f"{flag} {k}={v}" for k, v in cast("Mapping[str, Any]", value).items())
        return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"
