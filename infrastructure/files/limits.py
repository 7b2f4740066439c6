"""How much one file may hold. Six years of Treasury prices are half a million rows and 20 MB."""

from .findings import UnreadableError

FILE_BYTES = 512 * 2**20
UNPACKED_BYTES = 1024 * 2**20  # of a gzip file, a zip archive, a workbook or a Parquet file
JSON_BYTES = 512 * 2**20
ROWS = 20_000_000
COLUMNS = 1_000
CELLS = 200_000_000
SHEET_CELLS = 30_000_000  # a worksheet is held as a full rectangle
MEMBERS = 20_000  # files in a folder or an archive
NESTING = 3  # archives inside archives
_SPLIT = "split it into smaller"


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise UnreadableError(f"{what} is over the limit of {limit / 2**20:,.0f} MB; {_SPLIT} files")


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise UnreadableError(f"it has {count:,} {what}, over the limit of {limit:,}; {_SPLIT} parts")


def check_shape(rows: int, columns: int) -> None:
    check_count(rows, ROWS, "rows")
    check_count(columns, COLUMNS, "columns")
    check_count(rows * columns, CELLS, "cells")
