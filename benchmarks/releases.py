"""This release and release 1, each timed in a process of its own."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .harness import PROJECT

RELEASE_1 = "d41eaeb"


class Taken(NamedTuple):
    seconds: float
    mb: float  # the process's peak
    added: float  # to a SQLite store, in MB
    found: Any


@dataclass(frozen=True)
class Release:
    clock: str  # seconds, or cpu
    path: Path | None = None  # to import it from, if it is not this one

    def __call__(self, store, call, *arguments, imported=True, **options):
        before, job = megabytes(store), json.dumps([store, call, arguments, options, imported], default=str)
        os.sync()  # or the first commit pays for earlier writes
        done = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("timed.py"), job],
            env=os.environ | ({"PYTHONPATH": str(self.path)} if self.path else {}),
            stdout=subprocess.PIPE,
            check=True,
        )
        taken = json.loads(done.stdout)
        assert not self.path or Path(taken["package"]).is_relative_to(self.path), taken["package"]
        print(f"{'release 1' if self.path else 'now'}: {call} {taken['seconds']:.1f} s", file=sys.stderr)
        return Taken(taken[self.clock], taken["mb"], megabytes(store) - before, taken["found"])


def release_1(folder, clock):
    """None, with the reason on stderr, where the history does not have it."""
    (package := folder / "release-1" / "indexledger").mkdir(parents=True)
    try:
        archive = subprocess.run(["git", "archive", RELEASE_1], cwd=PROJECT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        print(f"Release 1 is not timed: git cannot find commit {RELEASE_1} here.", file=sys.stderr)
        return None
    subprocess.run(["tar", "-x", "-C", package], input=archive.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
    return Release(clock, package.parent)


def megabytes(store):
    return Path(store).stat().st_size / 1e6 if "://" not in str(store) and Path(store).exists() else 0.0
