"""Rows put in order of key, with no key twice."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...domain.arrays import Bools, Ints
from ...domain.inputs.kinds import Column, Kind
from ...domain.inputs.table import Table, cell, is_blank, joined, row_count, take
from ...domain.text import counted
from .draft import Draft


def settle(kind: Kind, draft: Draft) -> None:
    """Sort one file's rows and merge those that share a key. A blank does not conflict with a value."""
    if _strictly_ordered(kind, take(draft.table, slice(1000))) and _strictly_ordered(kind, draft.table):
        return
    order, repeats = _sorted(kind, draft.table)
    draft.keep(order)
    if not repeats.any():
        return
    merged: Table = {}
    for column, given, conflicts, earlier in _disagreements(kind, draft.table, repeats):
        causes = (
            _conflict(kind, draft.table, column, row, other, f"row {draft.rows[other]}")
            for row, other in zip(conflicts, earlier, strict=True)
        )
        draft.findings.errors(causes, draft.rows[conflicts].tolist(), draft.header(column.name))
        merged[column.name] = draft.table[column.name][given]
    draft.table = draft.table | merged
    draft.skip(repeats, draft.findings.note, "duplicates of earlier rows")


def compare_files(kind: Kind, drafts: Sequence[Draft]) -> None:
    """Files that `settle` has sorted may repeat each other's keys, but must not disagree."""
    drafts = [draft for draft in drafts if len(draft.rows)]
    spans = sorted(tuple(tuple(d.table[c.name][at] for c in kind.key) for at in (0, -1)) for d in drafts)
    if all(one[1] < other[0] for one, other in pairwise(spans)):
        return
    table = joined(kind, [draft.table for draft in drafts])
    order, repeats = _sorted(kind, table)
    if not repeats.any():
        return
    table = take(table, order)
    files = np.repeat(np.arange(len(drafts)), [len(draft.rows) for draft in drafts])[order]
    rows = np.concatenate([draft.rows for draft in drafts])[order]

    def place(row: int) -> str:
        return f"{drafts[int(files[row])].findings.file}, row {rows[row]}"

    for column, _, conflicts, earlier in _disagreements(kind, table, repeats):
        for file in map(int, np.unique(files[conflicts])):
            draft, its = drafts[file], files[conflicts] == file
            causes = (
                _conflict(kind, table, column, row, other, place(other))
                for row, other in zip(conflicts[its], earlier[its], strict=True)
            )
            draft.findings.errors(causes, rows[conflicts[its]].tolist(), draft.header(column.name))
    for draft, count in zip(drafts, np.bincount(files[repeats], minlength=len(drafts)).tolist(), strict=True):
        if count:
            draft.findings.note(f"{counted(count, 'row')} also given in an earlier file")


def _strictly_ordered(kind: Kind, table: Table) -> bool:
    ahead = np.zeros(max(row_count(table) - 1, 0), dtype=bool)
    for column in reversed(kind.key):
        values = table[column.name]
        rises = values[1:] > values[:-1]
        ahead = rises | (ahead & (values[1:] == values[:-1])) if ahead.any() else rises
    return bool(ahead.all())


def _ranks(values: NDArray[Any]) -> Ints:
    """Small numbers from zero up, in the order of the values."""
    return pd.factorize(values, sort=True)[0] if values.dtype == object else values - values.min()


def _sorted(kind: Kind, table: Table) -> tuple[Ints, Bools]:
    """A stable order by key, and in that order, which rows have the key of the row before."""
    ranks = tuple(_ranks(table[column.name]) for column in kind.key)
    keys = np.ravel_multi_index(ranks, [int(each.max()) + 1 for each in ranks])
    order = np.argsort(keys, kind="stable")
    return order, np.diff(keys[order], prepend=-1) == 0


def _disagreements(kind: Kind, table: Table, repeats: Bools) -> Iterator[tuple[Column, Ints, Ints, Ints]]:
    """For each column: each row's first row with its key and a value; rows that differ; their first rows."""
    positions, starts = np.arange(len(repeats)), np.flatnonzero(~repeats)
    group = np.cumsum(~repeats) - 1
    for column in kind.values:
        if column.name in table:
            values = table[column.name]
            blank = is_blank(values)
            first = np.minimum.reduceat(np.where(blank, len(repeats), positions), starts)[group]
            given = np.where(first == len(repeats), positions, first)
            conflicts = np.flatnonzero(~blank & (values != values[given]))
            yield column, given, conflicts, given[conflicts]


def _conflict(kind: Kind, table: Table, column: Column, row: int, other: int, place: str) -> str:
    key = " ".join(str(cell(part, table[part.name][row])) for part in kind.key)
    here, there = (str(cell(column, table[column.name][at])).removesuffix(".0") for at in (row, other))
    return f"conflicting duplicate: {key} has {column.name} {here} here, but {there} in {place}"
