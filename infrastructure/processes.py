"""A pool of local worker processes.

The standard library's pools run the caller's script again in each worker, lose every task when one worker
dies, and outlive a parent that is killed. These workers start from this module and end with their pipe.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, TypeVar

from ..domain.errors import IndexLedgerError

T = TypeVar("T")
_NOT_FOR_WORKERS = ("INDEXLEDGER_KEY", "INDEXLEDGER_PASSPHRASE")
# A worker that fails by itself ends with this code, and any other end is a death. The sign of the code would
# not tell: on Windows a process that is killed has a positive one, often 1.
_FAILED = 70
_START = f"""
import os, sys, threading
def fail(*error):
    sys.__excepthook__(*error[:3])
    os._exit({_FAILED})
sys.excepthook, threading.excepthook = fail, lambda error: fail(*error)
from {__name__} import serve
serve()
"""


class WorkerDiedError(Exception):
    """Killed, by hand or for want of memory."""


class Processes:
    def __init__(self, size: int) -> None:
        self.size, self._threads = size, ThreadPoolExecutor(size)
        self._own, self._lock = threading.local(), threading.Lock()
        self._started: list[subprocess.Popen[bytes]] = []
        self._closed = False

    def submit(self, task: Callable[..., T], *arguments: Any) -> Future[T]:
        return self._threads.submit(self._call, task, arguments)

    def close(self) -> None:
        """Whatever a worker has not committed is rolled back by the database."""
        with self._lock:
            self._closed = True
            for process in self._started:
                process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._started:
            with suppress(OSError), process:  # closes its pipes and waits
                pass

    def _call(self, task: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        process = self._process()
        assert process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps((task, arguments)))
            process.stdin.flush()
            error, result = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            if process.wait() == _FAILED:
                raise IndexLedgerError("a worker process failed, and has printed why") from None
            raise WorkerDiedError from None
        if error:
            raise error
        return result

    def _process(self) -> subprocess.Popen[bytes]:
        """Each thread looks after one."""
        with self._lock:
            if self._closed:
                raise WorkerDiedError
            if not hasattr(self._own, "process") or self._own.process.poll() is not None:
                environment = {
                    name: text for name, text in os.environ.items() if name not in _NOT_FOR_WORKERS
                }
                environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))  # the same code as ours
                self._own.process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=environment,
                    # Ctrl-C is for the parent, which then ends its workers. The second is for Windows.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
                self._started.append(self._own.process)
            return self._own.process


def serve() -> None:
    """A worker's life."""
    calls = SimpleQueue[tuple[Callable[..., Any], tuple[Any, ...]]]()
    answers, sys.stdout = sys.stdout.buffer, sys.stderr

    def work() -> None:
        while True:
            task, arguments = calls.get()
            try:
                answer = (None, task(*arguments))
            except Exception as error:
                answer = (error, None)
            try:
                answers.write(pickle.dumps(answer))
                answers.flush()
            except OSError:
                os._exit(0)  # the parent is gone

    threading.Thread(target=work, daemon=True).start()
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            calls.put(pickle.load(sys.stdin.buffer))
    os._exit(0)  # the parent is gone
