"""Treasury's Fiscal Data service, saved as one file for each dataset and year."""

import hashlib
import json
import shutil
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

from ...domain.errors import InputError, WaitingError
from . import saved
from .service import Service

BASE_URL = "https://api.fiscaldata.treasury.gov/services/api/fiscal_service"
PAGE_SIZE = 10_000
MOST_PAGES = 10_000
FRESH_SECONDS = 24 * 3600  # older pages of an unfinished download are fetched again

# The path, and an order that is total, so that pages neither overlap nor miss. It starts with the date.
_DATASETS = {
    "auctions": ("v1/accounting/od/auctions_query", ("auction_date", "cusip")),
    "mspd": ("v1/debt/mspd/mspd_table_3_market", ("record_date", "src_line_nbr")),
    "buybacks": (
        "v1/accounting/od/buybacks_security_details",
        ("operation_date", "operation_start_time_est", "cusip_nbr"),
    ),
}

Progress = Callable[[int, int], None]


def download(
    service: Service, dataset: str, folder: Path, start: date | None, end: date | None, progress: Progress
) -> list[Path]:
    path, order = _DATASETS[dataset]
    query = {"sort": ",".join(order), "page[size]": str(PAGE_SIZE)}
    if bounds := [f"{order[0]}:{op}:{day}" for op, day in (("gte", start), ("lte", end)) if day]:
        query["filter"] = ",".join(bounds)
    # Pages wait in a hidden folder, so that a load never sees half a download.
    stage = folder / f".{dataset}-{hashlib.sha256(repr((service.url, query)).encode()).hexdigest()[:12]}"
    years: defaultdict[int, list[tuple[date, str]]] = defaultdict(list)
    for record in _records(service, path, query, stage, progress):
        if (day := saved.day(record.get(order[0]))) is None:
            shutil.rmtree(stage, ignore_errors=True)
            raise service.unexpected(path, f"{order[0]} in one of its records")
        if saved.within(day, start, end):
            years[day.year].append((day, json.dumps(record)))
    files = [folder / f"{dataset}-{year}.json" for year in sorted(years)]
    for file, year in zip(files, sorted(years), strict=True):
        lines = sorted(_kept(file, order[0], start, end) + years[year], key=lambda line: line[0])
        saved.save(file, '{"data": [\n' + ",\n".join(text for _, text in lines) + "\n]}\n")
    shutil.rmtree(stage, ignore_errors=True)
    return files


def _kept(file: Path, field: str, start: date | None, end: date | None) -> list[tuple[date, str]]:
    """The records of an earlier download that lie outside this one."""
    if not file.exists() or not (start or end):
        return []
    if (records := saved.records(saved.load(file), "data")) is None:
        raise InputError(f"{file} is damaged; remove it and fetch its whole year again")
    dated = ((saved.day(record.get(field)), record) for record in records)
    return [(day, json.dumps(record)) for day, record in dated if day and not saved.within(day, start, end)]


def _records(
    service: Service, path: str, query: dict[str, str], stage: Path, progress: Progress
) -> Iterator[saved.Record]:
    number, pages, count, expected = 0, 1, 0, None
    while (number := number + 1) <= pages:
        page = _page(service, path, query, stage / f"{number}.json", number)
        total = _whole(saved.inside(page, "meta", "total-count"))
        if number == 1:
            pages, expected = _whole(saved.inside(page, "meta", "total-pages")) or 1, total
        elif total != expected and page["data"]:
            raise _inconsistent(stage, f"{service.url}/{path} changed while it was being fetched")
        count += len(page["data"])
        yield from page["data"]
        progress(number, pages)
    if expected not in (None, count):
        raise _inconsistent(stage, f"{service.url}/{path} gave {count:,} records of {expected:,}")


def _page(service: Service, path: str, query: dict[str, str], file: Path, number: int) -> Any:
    fresh = file.exists() and time.time() - file.stat().st_mtime < FRESH_SECONDS
    if fresh and saved.records(page := saved.load(file), "data"):
        return page
    page = service.get(path, query | {"page[number]": str(number)})
    pages = _whole(saved.inside(page, "meta", "total-pages"))
    if saved.records(page, "data") is None:
        raise service.unexpected(path, "list of records under data")
    if page["data"] and (pages is None or pages > MOST_PAGES):
        raise service.unexpected(path, "credible meta.total-pages")
    file.parent.mkdir(exist_ok=True)
    saved.save(file, json.dumps(page))
    return page


def _whole(value: object) -> int | None:
    return int(str(value)) if str(value).isdecimal() else None


def _inconsistent(stage: Path, cause: str) -> WaitingError:
    shutil.rmtree(stage, ignore_errors=True)
    return WaitingError(f"{cause}; no file was changed, so run the same command again")
