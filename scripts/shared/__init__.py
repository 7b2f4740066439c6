"""What the commands share. It imports heavy libraries only inside functions, so that `--help` is quick."""

import sys
from enum import IntEnum


class Exit(IntEnum):
    DONE = 0
    DIFFERENCE = 1
    BAD_INPUT = 2
    WAITING = 3
    INTERRUPTED = 130


def say(message: str) -> None:
    """Print to stderr, which keeps stdout for data."""
    print("\n".join(map(inert, message.split("\n"))), file=sys.stderr)


def inert(text: str) -> str:
    """Escape control characters, so that a terminal shows them instead of acting on them."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
