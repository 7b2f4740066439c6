"""Standard output, which takes what is written whole or fails, and never leads into a protected file."""

import io
import os
import stat
import sys
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

from ...domain.errors import InputError


def make_streams_exact() -> None:
    """A file or a pipe gets UTF-8 and plain line feeds on any system. A terminal gets what it can show."""
    out: Any = sys.stdout
    if out is None:
        raise InputError("standard output is closed")
    if isinstance(getattr(out, "buffer", None), io.RawIOBase):
        # Unbuffered, Python takes a write that was cut short for a whole one. A buffer writes the rest.
        out = sys.stdout = io.TextIOWrapper(io.BufferedWriter(out.buffer), out.encoding, line_buffering=True)
    for stream in (out, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    if not out.isatty():
        use_utf8()


def use_utf8() -> None:
    getattr(sys.stdout, "reconfigure", dict)(encoding="utf-8", errors="backslashreplace", newline="\n")


def refuse_protected_streams(in_use: Sequence[Path] = ()) -> None:
    """As after `>> ledger.db`. Only Linux tells where a stream leads; elsewhere only `in_use` is known."""
    for name in ("stderr", "stdout"):
        with suppress(AttributeError, OSError, ValueError):  # not a file, or one that we may not read
            if kind := _leads_to(getattr(sys, name).fileno(), in_use):
                # Not even this error may be written there.
                os.dup2(os.open(os.devnull, os.O_WRONLY), getattr(sys, name).fileno())
                raise InputError(
                    f"{name} leads to {kind}, which would be spoilt; redirect it to another file"
                )


def _leads_to(descriptor: int, in_use: Sequence[Path]) -> str | None:
    if not stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
        return None
    from .protected import protected  # only now, as every command passes this way
    from .sqlite import SIDE_FILES

    for path, suffix in product(in_use, ("", *SIDE_FILES)):
        with suppress(OSError, RuntimeError):  # absent, or no path at all
            if os.path.samestat(status, (file := Path(f"{path.expanduser().resolve()}{suffix}")).stat()):
                return str(file)
    link = Path(f"/proc/self/fd/{descriptor}")
    return protected(link) if link.is_symlink() else None
