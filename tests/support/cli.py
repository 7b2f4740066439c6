"""Running the command line as a user does."""

import csv
import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest import mock

from indexledger.scripts.main import main


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def rows(self):
        return list(csv.DictReader(io.StringIO(self.out)))

    @property
    def json(self):
        return json.loads(self.out)


class Cli:
    """`cli("levels", "x")` runs the real entry point in this process; `spawn` starts another."""

    def __init__(self, store):
        self.store = str(store)

    def __call__(self, *arguments, code=0, actor="operator", key=None):
        out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
        argv = ["indexledger", *self._arguments(arguments, actor, key)]
        with mock.patch.object(sys, "argv", argv), redirect_stdout(out), redirect_stderr(err):
            try:
                main()
                status = 0
            except SystemExit as stop:
                status = int(stop.code or 0)
        return _checked(Result(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()), code)

    def spawn(self, *arguments, code=0, actor="operator", key=None, env=None):
        done = subprocess.run(
            self.command(*arguments, actor=actor, key=key),
            capture_output=True,
            text=True,
            env=os.environ | (env or {}),
            check=False,
        )
        return _checked(Result(done.returncode, done.stdout, done.stderr), code)

    def command(self, *arguments, actor="operator", key=None):
        return [sys.executable, "-m", "indexledger", *self._arguments(arguments, actor, key)]

    def _arguments(self, arguments, actor, key):
        signing = ["--key", str(key)] if key else []
        return ["--store", self.store, "--actor", actor, *signing, *map(str, arguments)]


def _checked(result, code):
    assert "Traceback" not in result.err, result.err
    assert code is None or result.code == code, f"exit {result.code}\n{result.out}\n{result.err}"
    return result
