"""Tables as CSV and Parquet. A lost file must come out the same, so none has the version of what wrote it."""

import io
from decimal import Decimal
from typing import Any

from ...application.distribute.ports import Files, Table
from ..files.printing import plain, to_csv

_WRITER = b"indexledger version 1"


def table_files(table: Table, parquet: bool) -> Files:
    columns = {c.name: [row.get(c.name) for row in table.rows] for c in table.columns}
    for name in (c.name for c in table.columns if c.type == "number"):
        columns[name] = [value if value is None else plain(value) for value in columns[name]]
    files = {f"{table.name}.csv": to_csv(columns).encode("utf-8", "replace")}
    return files | ({f"{table.name}.parquet": _to_parquet(table, columns)} if parquet else {})


def _to_parquet(table: Table, columns: dict[str, list[Any]]) -> bytes:
    from ..files.arrow import pa, parquet

    types = {
        "string": pa.string(),
        "number": pa.float64(),
        "integer": pa.int64(),
        "boolean": pa.bool_(),
        "date": pa.date32(),
        "datetime": pa.timestamp("us", "UTC"),
    }
    arrays = {
        c.name: pa.array([float(v) if isinstance(v, Decimal) else v for v in columns[c.name]], types[c.type])
        for c in table.columns
    }
    out = io.BytesIO()
    # Compressors, dictionaries and statistics are what changes from one release of Arrow to the next.
    parquet().write_table(
        pa.table(arrays),
        out,
        version="2.6",
        data_page_version="1.0",
        compression="none",
        use_dictionary=False,
        write_statistics=False,
        store_schema=False,
        data_page_size=1 << 20,
        row_group_size=1 << 14,
    )
    content = out.getvalue()
    return _with_our_name(content, parquet().read_metadata(io.BytesIO(content)).created_by.encode())


def _with_our_name(content: bytes, writer: bytes) -> bytes:
    """Arrow has no option for it. The footer has the name after its length, and its own length after it."""
    start = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    before, found, after = content[start:-8].rpartition(bytes([len(writer)]) + writer)
    footer = before + (bytes([len(_WRITER)]) + _WRITER if found else b"") + after
    return content[:start] + footer + len(footer).to_bytes(4, "little") + content[-4:]
