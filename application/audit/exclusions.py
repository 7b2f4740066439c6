"""Proving the reasons for which a selection left bonds out. They change no figure, so are not restated."""

from collections.abc import Iterator
from datetime import date

from ...domain.calculation.driver import calculate
from ...domain.ledger.index import Index
from ...domain.ledger.records import CALCULATION, PriceFixed, Record, SelectionPerformed, folded
from ..ledger.session import Session


def wrong_reasons(
    sources: Session, index: Index, recorded: list[Record], recalculated: list[Record]
) -> Iterator[tuple[date, str]]:
    """For a run of records that follow `index` and give the same results when recalculated on `sources`."""
    for old, new in zip(recorded, recalculated, strict=True):
        if not (isinstance(old, SelectionPerformed) and isinstance(new, SelectionPerformed)):
            continue
        if old.calculation != CALCULATION or old.excluded == new.excluded:
            continue
        # Later inputs may add a bond, which is common and quick to allow for, or change a reason.
        was, known = _reasons(old), _first_recorded(sources)
        if was == {
            bond: reason for bond, reason in _reasons(new).items() if known.get(bond, 0) <= old.inputs
        }:
            continue
        now = _reasons(_on_its_own_inputs(sources, index, recorded, old) or new)
        for bond in sorted(bond for bond in was | now if was.get(bond) != now.get(bond)):
            both = f"was recorded as {was.get(bond)!r} and recalculates as {now.get(bond)!r}"
            yield old.day, f"the reason for leaving out {bond} {both}"


def _reasons(selection: SelectionPerformed) -> dict[str, str]:
    reasons: dict[str, str] = {}
    for reason, bonds in sorted(selection.excluded.items()):
        reasons |= {bond: f"{reasons[bond]}; {reason}" if bond in reasons else reason for bond in bonds}
    return reasons


def _first_recorded(sources: Session) -> dict[str, int]:
    def positions() -> dict[str, int]:
        batches = market.feed.batches("securities", "")
        return {bond: batch.position for batch in reversed(batches) for bond in batch.event.texts("id")}

    return (market := sources.market()).shared(("first recorded",), positions)


def _on_its_own_inputs(
    sources: Session, index: Index, recorded: list[Record], selection: SelectionPerformed
) -> SelectionPerformed | None:
    close = folded(index.close, [record for record in recorded if record.day < selection.day])
    first_level = next(record.day for record in recorded if isinstance(record, PriceFixed) or close)
    then, through = sources.connection.reading(selection.inputs), max(selection.day, first_level)
    again = (record for period in calculate(then, index.mandate, close, through, None) for record in period)
    same = (selection.day, selection.rebalance_day)
    return next(
        (r for r in again if isinstance(r, SelectionPerformed) and (r.day, r.rebalance_day) == same), None
    )
