"""A published level taken apart, and a selection explained."""

from collections import defaultdict
from datetime import date, timedelta
from functools import cache, partial
from math import fsum

import numpy as np

from ...domain.arrays import Floats
from ...domain.calculation.bond_index.coupons import Flow, ValuationDay
from ...domain.calculation.bond_index.eligibility import discretion_on
from ...domain.calculation.bond_index.period import period_from
from ...domain.calculation.bond_index.rebalance import opening_prices
from ...domain.calculation.context import context_on
from ...domain.calculation.valuation.marks import Marks, mark
from ...domain.calculation.valuation.quotes import GIVEN
from ...domain.days import to_date
from ...domain.errors import InputError, NotFoundError
from ...domain.ledger.index import Index, index_stream
from ...domain.ledger.inputs import PRICE_REVIEWS, FileLoaded, InputsRecorded, PriceReviewed
from ...domain.ledger.records import Holdings, IndexClose, PriceFixed, SelectionPerformed, value_of
from ..ledger import history
from ..ledger.session import Session
from ..ports import Query
from .rows import Page, Row, as_first_published, checked_view, close_of, context_of
from .trail import trail_row

_UNHELD = (None, 0.0, 0.0)


def explain(session: Session, index_id: str, day: date, view: str) -> Page:
    """Contributions are in percent of the previous level, and add up to the day's return."""
    latest = session
    if checked_view(view) == "first":
        session = as_first_published(session, index_id, day)
    index = session.index(index_id)
    close, before = close_of(session, index, day), history.close_on(session, index_id, day - timedelta(1))
    fix = close.fix
    if before is None:
        rows: list[Row] = []
    elif index.rules.kind == "bonds":
        rows = _by_security(session, index, before, fix)
    else:
        rows = _by_part(before, fix)
    about_the_day = latest.read(Query(stream=index_stream(index_id), first=day, last=day))
    versions = [(entry, entry.event) for entry in about_the_day if isinstance(entry.event, PriceFixed)]
    later = [
        c
        for c in history.corrections_of(latest, index_id)
        if c.event.day <= day and c.position > versions[0][0].position
    ]
    reviews = latest.events(PriceReviewed, Query(stream=PRICE_REVIEWS, first=day, last=day))
    ids = {row["id"] for row in rows}
    facts = {
        "index": index_id,
        "date": day,
        "level": fix.level,
        "exact": fix.exact,
        "previous_date": before and before.fix.day,
        "previous_exact": before and before.fix.exact,
        "daily_return": 100 * fix.daily_return,
        "sum_of_contributions": fsum(row["contribution"] for row in rows),
        "settlement": fix.settlement,
        "rulebook_version": fix.rulebook,
        "calculation_version": fix.calculation,
        "inputs_through_event": fix.inputs,
        "disruptions": [f"{n}: {index.mandate.disruptions[n - 1].declared.cause}" for n in fix.disruptions],
    }
    tables = {
        "contributions": rows,
        "carried": [{"input": name, "from": last} for name, last in fix.carried.items()],
        "findings": [finding.model_dump() for finding in fix.findings],
        "price_reviews": [
            {"actor": e.actor, "event": e.position} | e.event.model_dump(exclude={"day"})
            for e in reviews
            if e.event.security in ids
        ],
        "publications": [
            {
                "event": e.position,
                "published_at": e.recorded_at,
                "actor": e.actor,
                "level": v.level,
                "exact": v.exact,
            }
            for e, v in versions
        ],
        "corrections": [
            {"correction": c.event.number, "recorded_at": c.recorded_at, "actor": c.actor}
            | {"treatment": c.event.treatment, "from": c.event.day, "reason": c.event.reason}
            for c in later
        ],
        "events": [trail_row(entry) for entry in about_the_day],
    }
    return Page(f"{index_id} on {day}", facts, tables)


def explain_selection(session: Session, index_id: str, day: date, security: str, view: str) -> Page:
    """Why a security was in or out at the latest selection made on or before `day`."""
    if checked_view(view) == "first":
        session = as_first_published(session, index_id, day)
    index = session.index(index_id)
    if index.rules.kind != "bonds":
        raise InputError(f"{index_id} selects no securities itself; ask its parent")
    made = history.records(session, index_id, None, day, (SelectionPerformed.topic,))
    if not made or not isinstance(selection := made[-1].event, SelectionPerformed):
        raise NotFoundError(f"{index_id} made no selection on or before {day}")
    if security not in session.market().bonds.row_of:
        raise NotFoundError(f"there is no security {security!r}")
    facts: Row = {
        "index": index_id,
        "id": security,
        "selection_date": selection.selection_day,
        "rebalance_date": selection.rebalance_day,
        "selected": security in selection.holdings.ids,
        "reason": _reason(session, index, selection, security),
        "rulebook_version": selection.rulebook,
        "event": made[-1].position,
    }
    if facts["selected"]:
        place, holdings = selection.holdings.ids.index(security), selection.holdings
        facts |= {"net_amount": selection.amounts[place], "par": holdings.par[place]}
        facts |= {"rung": holdings.rungs[place]} if holdings.rungs else {}
    return Page(f"{security} is {'in' if facts['selected'] else 'out of'} {index_id}", facts)


def _reason(session: Session, index: Index, selection: SelectionPerformed, security: str) -> str:
    if security in selection.holdings.ids:
        if (
            security
            in discretion_on(context_on(session, index.mandate, selection.day), selection.selection_day)[0]
        ):
            return "included by discretion"
        between_years = selection.ladder and not selection.level_rungs
        return "already in its rung, or a new issue for it" if between_years else "met every rule"
    for reason, ids in selection.excluded.items():
        if security in ids:
            return reason
    bonds = session.connection.reading(selection.inputs).market().bonds
    if (row := bonds.row_of.get(security)) is None:
        return "its terms were not recorded at the time"
    maturity, issue = to_date(bonds.maturity[row]), to_date(bonds.issue[row])
    return f"matured on {maturity}" if maturity <= selection.selection_day else f"not issued until {issue}"


def _by_part(before: IndexClose, fix: PriceFixed) -> list[Row]:
    """A derived index records each part of its return since the rebalance."""
    earlier = {} if before.opening.day == before.fix.day else before.fix.parts
    scale = 100 * before.opening.level / before.fix.exact
    weights = (
        {leg.contract: leg.weight for leg in before.opening.basket.legs} if before.opening.basket else {}
    )
    return [
        {
            "id": name,
            "weight": weights.get(name),
            "since_rebalance_before": 100 * earlier.get(name, 0.0),
            "since_rebalance": 100 * part,
            "contribution": scale * (part - earlier.get(name, 0.0)),
        }
        for name, part in fix.parts.items()
    ]


def _by_security(session: Session, index: Index, before: IndexClose, fix: PriceFixed) -> list[Row]:
    context, held, whole = context_of(session, index, fix), before.holdings, value_of(before.balances)
    then = mark(context_of(session, index, before.fix), held.ids, [before.fix.day], held.entered)
    entry_prices = before.opening.entry_prices if before.opening.day == before.fix.day else {}
    prices = opening_prices(then, entry_prices)[0]
    since = ValuationDay(before.fix.day, before.fix.settlement, before.opening)
    period = period_from(context, held, since, [fix.day])
    now, bonds, file_of = period.marks, context.market.bonds, cache(partial(_file_of, session))
    opening, closing = _worth(held, then, prices), _worth(period.holdings, now, now.bid.value[0])
    flows: dict[str, list[Flow]] = defaultdict(list)
    for flow in period.flows:
        flows[flow.security].append(flow)

    rows: list[Row] = []
    for security in sorted(opening.keys() | closing.keys()):
        (i, start, accrued_before), (j, end, accrued) = (s.get(security, _UNHELD) for s in (opening, closing))
        currency = bonds.currency[bonds.row_of[security]]
        fx, fx_before = (
            fix.balances[currency].fx,
            (before.balances.get(currency) or fix.balances[currency]).fx,
        )
        paid = fsum(flow.interest for flow in flows[security])
        received = fsum(flow.cash + flow.moved for flow in flows[security])
        start *= fx_before
        gain, interest = (end + received) * fx - start, (accrued - accrued_before + paid) * fx_before
        origin = GIVEN if j is None else int(now.bid.origin[0, j])
        file, source, correction = ("", "", None) if j is None else file_of(origin)
        notes = ["entered at ask"] * (security in entry_prices) + ["carried"] * (security in fix.carried)
        notes += [f"correction {correction}"] * bool(correction)
        notes += [action.action for action in period.actions if action.security == security]
        rows.append(
            {
                "id": security,
                "weight": start / whole,
                "par": 0.0 if i is None else held.par[i],
                "previous_price": None if i is None else float(prices[i]),
                "previous_accrued": None if i is None else float(then.accrued[0, i]),
                **_marked(now, j),
                "coupon": 0.0 if i is None else 100 * paid / held.par[i],
                "cash": fsum(flow.cash for flow in flows[security]),
                "fx": fx,
                **_returns(gain, interest, start, whole),
                "file": file,
                "source": source,
                "price_event": None if origin == GIVEN else origin,
                "note": ", ".join(notes),
            }
        )
    for currency, balance in before.balances.items():
        if balance.cash:
            fx, start = fix.balances[currency].fx, balance.cash * balance.fx
            returns = _returns(balance.cash * (fx - balance.fx), 0.0, start, whole)
            rows.append({"id": f"cash {currency}", "weight": start / whole, "fx": fx} | returns)
    return rows


def _worth(holdings: Holdings, marks: Marks, prices: Floats) -> dict[str, tuple[int | None, float, float]]:
    """Each holding's column, value and accrued interest, in its own currency."""
    face = np.array(holdings.par) * marks.ratio[0] / 100
    value, accrued = (face * (prices + marks.accrued[0])).tolist(), (face * marks.accrued[0]).tolist()
    return {security: (i, value[i], accrued[i]) for i, security in enumerate(holdings.ids)}


def _returns(gain: float, interest: float, start: float, whole: float) -> Row:
    """In percent of the holding's value at the close before, and as a contribution, of the index's."""
    own = {"total_return": gain, "price_return": gain - interest, "interest_return": interest}
    percents = {name: 100 * amount / start if start else None for name, amount in own.items()}
    return percents | {"contribution": 100 * gain / whole}


def _file_of(session: Session, origin: int) -> tuple[str, str, int | None]:
    """The file, source and correction that a price came with."""
    if origin != GIVEN and isinstance(batch := session.entry(origin).event, InputsRecorded):
        loaded = session.entry(batch.file).event
        return loaded.file if isinstance(loaded, FileLoaded) else "", batch.source, batch.correction
    return "given with the disruption", "", None


def _marked(marks: Marks, column: int | None) -> Row:
    if column is None:
        return dict.fromkeys(("price", "price_date", "accrued", "index_ratio"))
    return {
        "price": float(marks.bid.value[0, column]),
        "price_date": to_date(marks.bid.day[0, column]),
        "accrued": float(marks.accrued[0, column]),
        "index_ratio": float(marks.ratio[0, column]),
    }
