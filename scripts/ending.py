"""How a command ends when it does not finish: an error, Ctrl-C or a closed pipe."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress

from ..domain.errors import ConflictError, IndexLedgerError, WaitingError
from .shared import Exit, say

_PIPE_CLOSED = 141  # as a shell reports any program whose reader has left


def ending_cleanly(command: Callable[[], object]) -> None:
    with _hearing_ctrl_c() as interrupted:
        try:
            try:
                command()
            finally:
                sys.stdout.flush()  # here, where a failure can still be reported
        except BaseException as error:
            # A library may have turned the interrupt into an error of its own, so we go by the signal.
            if interrupted.is_set() and not (isinstance(error, SystemExit) and not error.code):
                say("Interrupted. What was committed is kept, and it is safe to repeat the command.")
                sys.exit(Exit.INTERRUPTED)
            _end(error)
            raise


def _end(error: BaseException) -> None:
    # Typer answers a closed pipe with exit code 1, which here would mean that a check found a difference.
    if isinstance(error.__context__ if isinstance(error, SystemExit) else error, BrokenPipeError):
        _discard_output()
        sys.exit(_PIPE_CLOSED)
    if isinstance(error, IndexLedgerError):
        say(f"error: {error}")
        sys.exit(Exit.WAITING if isinstance(error, WaitingError | ConflictError) else Exit.BAD_INPUT)
    if isinstance(error, OSError):
        say(f"error: {error.filename or 'the output'}: {error.strerror or error}")
        _discard_output()
        sys.exit(Exit.BAD_INPUT)


def _discard_output() -> None:
    """Or Python would try again to write it on the way out, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _hearing_ctrl_c() -> Generator[threading.Event]:
    interrupted = threading.Event()

    def stop_now(*_: object) -> None:
        os._exit(Exit.INTERRUPTED)  # no act is ever half recorded, so this is safe at any moment

    def unwind(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, stop_now)
        sys.unraisablehook = stop_now  # raised inside a finaliser, the interrupt would be printed and lost
        logging.disable()  # the connection pool logs it with a traceback
        raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, unwind)
    try:
        yield interrupted
    finally:
        if ours and not interrupted.is_set():
            signal.signal(signal.SIGINT, signal.default_int_handler)
