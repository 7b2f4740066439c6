"""The coupons, repayments and corporate actions that are coming to an index's holdings."""

from collections.abc import Iterator
from datetime import date, timedelta

from ...domain.bonds.accrual import coupons_due
from ...domain.calculation.bond_index.coupons import ValuationDay
from ...domain.calculation.bond_index.redemptions import scheduled_repayments
from ...domain.calculation.context import BondContext
from ...domain.calculation.valuation.loans import RESET_DAYS
from ...domain.calculation.valuation.marks import rows_of
from ...domain.days import day_number, to_date
from ...domain.ledger.records import IndexClose
from ..views.rows import Row

_AHEAD = timedelta(35)  # past the next monthly rebalance, from any day
_COUPONS = {"cash": "coupon", "kind": "coupon-in-kind", "stopped": "coupon-stopped"}


def coming(context: BondContext, close: IndexClose) -> list[Row]:
    """What the index has not yet counted. Settlement runs ahead of the day, and so does the counting."""
    held, now = close.holdings, ValuationDay(close.day, close.fix.settlement)
    if not held.ids:
        return []
    until, ids = ValuationDay(now.day + _AHEAD, now.settlement + _AHEAD), set(held.ids)
    announced = [action for action in context.market.actions.between(now.day, until.day) if action.id in ids]
    rows: list[Row] = [
        {
            "id": a.id,
            "event": a.action,
            "event_date": a.day,
            "percent": a.percent,
            "new_id": a.new_id,
            "price": a.price,
        }
        for a in announced + scheduled_repayments(context, held, now, until)
    ]
    for security, due, ex_date, interest in _coupons(context, close, until):
        event = _COUPONS[context.market.actions.coupon_form(security, due, until.day)]
        rows.append(
            {"id": security, "event": event, "event_date": due, "ex_date": ex_date, "interest": interest}
        )
    return sorted(rows, key=lambda row: (str(row["event_date"]), str(row["id"]), str(row["event"])))


def _coupons(
    context: BondContext, close: IndexClose, until: ValuationDay
) -> Iterator[tuple[str, date, date, float | None]]:
    bonds, held = context.market.bonds, close.holdings
    rows = rows_of(context.market, held.ids)
    due = coupons_due(bonds, rows, day_number(close.fix.settlement), day_number(until.settlement))
    for i, column in enumerate(due.column.tolist()):
        yield held.ids[column], to_date(due.date[i]), to_date(due.day[i]), float(due.amount[i])
    for security, entered in held.entered.items():
        if bonds.floats[bonds.row_of[security]]:
            reset = entered + timedelta(((close.day - entered).days // RESET_DAYS + 1) * RESET_DAYS)
            if reset <= until.day:
                yield security, reset, reset, None
