"""The New York Fed's weekly Treasury holdings, saved as one file a week."""

import json
import logging
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import cast

from . import saved
from .service import Service

BASE_URL = "https://markets.newyorkfed.org/api/soma"

_DATES = "asofdates/list.json"
_log = logging.getLogger(__name__)


def download(
    service: Service, folder: Path, start: date | None, end: date | None, progress: Callable[[int, int], None]
) -> list[Path]:
    days = [day for day in _statement_days(service) if saved.within(day, start, end)]
    files: list[Path] = []
    for done, day in enumerate(days, 1):
        file = folder / f"soma-{day}.json"
        if saved.records(saved.load(file), "soma", "holdings") or _save_statement(service, day, file):
            files.append(file)
        progress(done, len(days))
    return files


def _statement_days(service: Service) -> list[date]:
    listed = saved.inside(service.get(_DATES), "soma", "asOfDates")
    days = {saved.day(text) for text in cast(list[object], listed)} if isinstance(listed, list) else {None}
    if None in days:
        raise service.unexpected(_DATES, "list of dates under soma.asOfDates")
    return sorted(day for day in days if day)


def _save_statement(service: Service, day: date, file: Path) -> bool:
    path = f"tsy/get/asof/{day}.json"
    holdings = saved.records(service.get(path), "soma", "holdings")
    if holdings is None or not all("cusip" in holding and "parValue" in holding for holding in holdings):
        raise service.unexpected(path, "soma.holdings with cusip and parValue")
    if not holdings:  # saved, it would say that the Fed had sold everything
        _log.warning("The New York Fed lists %s but gives no holdings for it; it will be tried again.", day)
        return False
    lines = ",\n".join(json.dumps({"asOfDate": str(day)} | holding) for holding in holdings)
    saved.save(file, '{"soma": {"holdings": [\n' + lines + "\n]}}\n")
    return True
