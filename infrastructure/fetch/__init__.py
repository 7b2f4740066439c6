"""Treasury and New York Fed data, downloaded as files that the reader recognises."""

import math
import os
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from ...domain.errors import InputError

# From a figure's date to the day it counts from. The Fed publishes a Wednesday's holdings on Thursday, and
# auctions and buybacks are loaded together with them.
DAYS_TO_PUBLISH = {"auctions": 1, "mspd": 8, "buybacks": 1, "soma": 1, "treasury": 1}
DATASETS = tuple(DAYS_TO_PUBLISH)


def fetch(
    dataset: str,
    folder: str | os.PathLike[str],
    *,
    start: date | None = None,
    end: date | None = None,
    base_url: str | None = None,
    timeout: float = 60.0,
    retries: int = 4,
    progress: Callable[[int, int], None] | None = None,
) -> list[Path]:
    """The files in `folder` that now hold the records from `start` to `end`; by default, all of them.

    "treasury" is the auctions, the buybacks and the Fed's holdings together. It is safe to repeat,
    and after a failure goes on from where it stopped.
    """
    from . import (
        fiscal_data,
        new_york_fed,  # httpx is slow to import, and `--help` needs only DATASETS
    )
    from .service import Service

    if dataset not in DATASETS:
        raise InputError(f"unknown dataset {dataset!r}; the datasets are {', '.join(DATASETS)}")
    if start and end and start > end:
        raise InputError(f"the start, {start}, is after the end, {end}")
    if not 0 < timeout < math.inf or retries < 0:
        raise InputError("the timeout must be above zero, and retries zero or more")
    if dataset == "treasury":
        files: list[Path] = []
        for part in ("auctions", "buybacks", "soma"):
            # A bond issued thirty years ago is still held, so the first download has no start.
            since = start if part == "soma" or any(Path(folder).glob(f"{part}-*.json")) else None
            given: dict[str, Any] = {"base_url": base_url, "timeout": timeout, "retries": retries}
            files += fetch(part, folder, start=since, end=end, progress=progress, **given)
        return files
    usual = new_york_fed.BASE_URL if dataset == "soma" else fiscal_data.BASE_URL
    report: Callable[[int, int], None] = progress or (lambda done, total: None)
    with Service(usual if base_url is None else base_url, timeout, retries) as service:
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
            if dataset == "soma":
                return new_york_fed.download(service, Path(folder), start, end, report)
            return fiscal_data.download(service, dataset, Path(folder), start, end, report)
        except OSError as error:
            raise InputError(
                f"cannot keep files in {os.fspath(folder)}: {error.strerror or error}"
            ) from error
