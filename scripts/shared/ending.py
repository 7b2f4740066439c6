"""How a command ends when it does not finish: an error, Ctrl-C or a closed pipe."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator
from contextlib import contextmanager, suppress

from ...domain.errors import ConflictError, IndexLedgerError, WaitingError
from . import Exit, say

_PIPE_CLOSED = 141  # what a shell reports for a program ended by SIGPIPE


def ending_cleanly(command: Callable[[], object]) -> None:
    with _handling_ctrl_c() as interrupted:
        try:
            try:
                command()
            finally:
                if sys.stdout:
                    sys.stdout.flush()  # now, so that a failure to write is reported like any other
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
        _report(str(error))
        sys.exit(Exit.WAITING if isinstance(error, WaitingError | ConflictError) else Exit.BAD_INPUT)
    if isinstance(error, OSError):
        _report(f"{error.filename or 'the output'}: {error.strerror or error}")
        sys.exit(Exit.BAD_INPUT)


def _report(cause: str) -> None:
    with suppress(OSError):  # standard error may be on the same full disk; the exit code must still tell
        say(f"error: {cause}")
    _discard_output()


def _discard_output() -> None:
    """Drop output that cannot be written, or Python would retry at exit and print an error."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _handling_ctrl_c() -> Generator[threading.Event]:
    """The first Ctrl-C unwinds the command and sets the event; a second exits at once."""
    interrupted = threading.Event()

    def stop_now(*_: object) -> None:
        os._exit(Exit.INTERRUPTED)  # no act is ever half recorded, so this is safe at any moment

    def unwind(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, stop_now)
        sys.unraisablehook = stop_now  # Python would ignore an interrupt that lands in a finaliser
        logging.disable()  # or SQLAlchemy's pool would log the interrupt with a traceback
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
