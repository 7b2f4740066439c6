"""`indexledger verify` in the background. It has its own process, so that it cannot slow a page."""

import json
import os
import subprocess
import sys
import threading
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Literal

from ...application.views.rows import Row

# -P keeps the working folder off the import path.
_COMMAND = (sys.executable, "-P", "-m", "indexledger", "--actor", "console", "verify", "--format", "json")


@dataclass(frozen=True)
class Verification:
    status: Literal["running", "sound", "faults", "failed"]
    through_event: int  # the head when it started; it checks at least that far
    started_at: datetime
    finished_at: datetime | None = None
    error: str | None = None
    faults: list[Row] = field(default_factory=list[Row])


class Verifier:
    def __init__(self, store: str) -> None:
        self._store = store
        self._process: subprocess.Popen[str] | None = None
        self.latest: Verification

    def start(self, head: int) -> None:
        """Verify again, unless a run is under way."""
        if self._process and self.latest.status == "running":
            return
        # The store goes by the environment: other users can read arguments, and a URL may hold a password.
        environment = {
            name: value for name, value in os.environ.items() if not name.startswith("INDEXLEDGER_")
        }
        self._process = subprocess.Popen(
            _COMMAND,
            env=environment | {"INDEXLEDGER_STORE": self._store, "PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )
        self.latest = Verification("running", head, datetime.now(UTC))
        threading.Thread(target=self._await, args=(self._process,), daemon=True).start()

    def close(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.wait()

    def _await(self, process: "subprocess.Popen[str]") -> None:
        printed, said = process.communicate()
        ended = replace(self.latest, finished_at=datetime.now(UTC))
        try:
            faults: list[Row] = json.loads(printed)
        except ValueError:
            last_words = said.strip().rpartition("\n")[2] or f"it stopped with code {process.returncode}"
            self.latest = replace(ended, status="failed", error=last_words.removeprefix("error: "))
        else:
            self.latest = replace(ended, status="faults" if faults else "sound", faults=faults)
