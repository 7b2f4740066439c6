"""The one place where files are written. They appear whole or not at all, and never over a protected one."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Generator
from pathlib import Path

from ...domain.errors import InputError, Problem
from .protected import Protected, protected


@contextlib.contextmanager
def atomic(path: str | os.PathLike[str], renews: Protected | None = None) -> Generator[Path]:
    """Yield a temporary path, which replaces `path` if the block succeeds.

    `renews` is the kind of file being written, where it may take the place of an earlier one of that kind.
    """
    target = Path(os.path.realpath(path))  # write through a link, not over it
    temporary = target.parent / f".{target.name[:40]}.{secrets.token_hex(6)}.tmp"
    try:
        _check(path, target, renews)
        temporary.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, temporary)
        yield temporary
        with temporary.open("rb+") as written:
            _sync(written.fileno())
        _check(path, target, renews)  # writing may have taken long
        temporary.replace(target)
    except OSError as error:
        cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror or str(error)
        raise _cannot_write(path, cause) from error
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()


def _check(path: str | os.PathLike[str], target: Path, renews: Protected | None) -> None:
    if not target.parent.is_dir():
        raise _cannot_write(path, f"the folder {Path(path).parent} does not exist")
    if target.exists() and not target.is_file():
        raise _cannot_write(path, "it is a folder" if target.is_dir() else "it is not a regular file")
    if (kind := protected(Path(path))) and kind != renews:
        raise _cannot_write(path, f"it is {kind}, which would be lost; name another file")


def _sync(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where fsync stops at the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _cannot_write(path: str | os.PathLike[str], cause: str) -> InputError:
    return InputError([Problem(f"cannot be written: {cause}", os.fspath(path))])
