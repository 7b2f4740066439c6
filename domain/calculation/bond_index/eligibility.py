"""Who qualifies at a selection, and why each other candidate does not."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ...arrays import Bools, Floats, Ints, is_named
from ...bonds.terms import Bonds
from ...days import Days, add_months, day_number, month_end, shift_months, to_date
from ...inputs.ratings import SP_SCALE
from ...rules.sections import EligibilityRules, months_in
from ..context import BondContext, schedule_of
from ..valuation.shared import valuation_of


@dataclass
class Screen:
    """Arrays have one entry for each row of the market's bonds. The first failed test is the reason."""

    bonds: Bonds
    passed: Bools
    failures: dict[str, Bools]
    amounts: Floats
    maturity: Days

    def require(self, holds: Bools, otherwise: str) -> None:
        if np.count_nonzero(failed := self.passed & ~holds):
            earlier = self.failures.get(otherwise)
            self.failures[otherwise] = failed if earlier is None else failed | earlier
            self.passed = self.passed & holds

    def among(self, ids: Iterable[str]) -> Bools:
        found = np.zeros(len(self.passed), dtype=bool)
        row_of = self.bonds.row_of
        if rows := [row_of[security] for security in ids if security in row_of]:
            found[rows] = True
        return found

    def excluded(self, members: Ints, rebalance: date) -> dict[str, tuple[str, ...]]:
        """Securities issued after the rebalance were no candidates, and listing them would look ahead."""
        out = self.bonds.issue <= day_number(rebalance)
        out[members] = False
        listed = {
            reason: tuple(self.bonds.ids[failed & out].tolist()) for reason, failed in self.failures.items()
        }
        return {reason: ids for reason, ids in listed.items() if ids}


def screen(context: BondContext, selection: date, rebalance: date) -> Screen:
    market, bonds, rules = context.market, context.market.bonds, context.rules.eligibility
    settled = schedule_of(context).settlements([selection])[0]
    amounts = market.amounts.net(selection, rules.deduct_soma, settled)
    maturity = _maturities(bonds, rules, selection if rules.measured_from == "selection" else rebalance)
    found = Screen(bonds, bonds.maturity > day_number(selection), {}, amounts, maturity)
    include, exclude = discretion_on(context, selection)
    waived, fixed = found.among(include), (_universe(rules), rules.exclude_callable)

    for reason, holds in market.shared(fixed, lambda: _fixed_tests(bonds, rules)):
        found.require(holds | waived, reason)
    for reason, holds in _term_tests(context, maturity, selection, rebalance):
        found.require(holds | waived, reason)
    if rules.min_quality or rules.max_quality:
        best, worst = rules.max_quality or SP_SCALE[0], rules.min_quality or SP_SCALE[-1]
        allowed = SP_SCALE[SP_SCALE.index(best) : SP_SCALE.index(worst) + 1]
        found.require(is_named(market.quality(selection), allowed) | waived, f"quality not {best} to {worst}")
    if exclude:
        found.require(~found.among(exclude), "excluded by discretion")

    # No discretion can hold a security that cannot be sized or valued.
    gone = market.actions.gone_by(selection, context.rules.actions.acceptance)
    for reason in sorted(set(gone.values())):
        found.require(~found.among(security for security in gone if gone[security] == reason), reason)
    settlement = schedule_of(context).settlements([rebalance])[0]
    found.require(bonds.repaid > day_number(settlement), "matures by the rebalance")
    found.require(~np.isnan(amounts), "no amount outstanding is recorded")
    enough = (amounts > 0) & ((amounts >= rules.min_amount) | waived)
    found.require(
        enough, f"net amount below {rules.min_amount:,.0f}" if rules.min_amount else "no net amount"
    )
    _require_a_price(context, found, selection)
    return found


def days_priced(context: BondContext, month: date) -> set[date]:
    """The month's days on which the index's own market has any price. Other securities do not count."""
    bonds, rules = context.market.bonds, context.rules.eligibility
    universe = _universe(rules)

    def own_market() -> set[str]:
        plain = rules.model_copy(update={"exclude_callable": False})
        return set(bonds.ids[np.logical_and.reduce([holds for _, holds in _fixed_tests(bonds, plain)])])

    def priced() -> set[date]:
        block = context.prices.block_of(month)
        ids = context.market.shared(universe, own_market) & block.column_of.keys()
        days, bids = block.quoted("bid", list(ids))
        return set(map(to_date, days[~np.isnan(bids).all(axis=1)].tolist()))

    return context.market.shared((universe, id(context.prices), month.year, month.month), priced)


def discretion_on(context: BondContext, day: date) -> tuple[set[str], set[str]]:
    """The securities to include and exclude; the later judgement on a security wins."""
    include: set[str] = set()
    exclude: set[str] = set()
    for judgement in context.mandate.discretions:
        if judgement.day <= day <= (judgement.last_day or date.max):
            include = include.difference(judgement.exclude).union(judgement.include)
            exclude = exclude.difference(judgement.include).union(judgement.exclude)
    return include, exclude


def _universe(rules: EligibilityRules) -> tuple[tuple[str, ...], ...]:
    return rules.types, rules.currencies, rules.issuers, rules.markets, rules.exclude_issuers


def _fixed_tests(bonds: Bonds, rules: EligibilityRules) -> list[tuple[str, Bools]]:
    """They are shared among indices, so they may read only the `_universe` and `exclude_callable`."""
    wanted = (
        ("type", bonds.type, rules.types),
        ("currency", bonds.currency, rules.currencies),
        ("issuer", bonds.issuer, rules.issuers),
        ("market", bonds.market, rules.markets),
    )
    tests = [
        (f"{name} is not {' or '.join(any_of)}", is_named(v, any_of)) for name, v, any_of in wanted if any_of
    ]
    tests.append(("issuer is excluded", ~is_named(bonds.issuer, rules.exclude_issuers)))
    tests.append(("floating rate", bonds.type != "frn"))
    if rules.exclude_callable:
        tests.append(("callable", ~bonds.callable))
    return tests


def _maturities(bonds: Bonds, rules: EligibilityRules, day: date) -> Days:
    if rules.maturity == "final":
        return bonds.maturity
    everything = np.arange(len(bonds.ids))
    if rules.maturity == "effective":
        return bonds.effective_maturity(everything, day_number(day))
    return bonds.average_life_date(everything, day_number(day))


def _term_tests(
    context: BondContext, maturity: Days, selection: date, rebalance: date
) -> list[tuple[str, Bools]]:
    rules, bonds = context.rules.eligibility, context.market.bonds
    start = {
        "rebalance": rebalance,
        "selection": selection,
        "first-of-next-month": month_end(rebalance) + timedelta(1),
    }[rules.measured_from]
    tests: list[tuple[str, Bools]] = []
    if term := rules.min_original_term:
        bound = context.market.shared(("term", term), lambda: shift_months(bonds.issue, months_in(term)))
        tests.append((f"original term not over {term}", maturity > bound))
    if rules.min_term:
        first = add_months(start, months_in(rules.min_term)) + timedelta(not rules.min_inclusive)
        tests.append((f"matures before {first}", maturity >= day_number(first)))
    if rules.outlive_next_rebalance:
        following = schedule_of(context).rebalance_after(rebalance)
        tests.append((f"matures by the next rebalance, {following}", maturity > day_number(following)))
    if rules.max_term:
        last = add_months(start, months_in(rules.max_term)) - timedelta(not rules.max_inclusive)
        tests.append((f"matures after {last}", maturity <= day_number(last)))
    return tests


def _require_a_price(context: BondContext, found: Screen, day: date) -> None:
    rows = found.passed.nonzero()[0]
    bids, _ = valuation_of(context, [day]).prices(rows)
    priced, fresh = found.passed.copy(), found.passed.copy()
    priced[rows] = ~np.isnan(bids.value[0])
    found.require(priced, "not priced")
    if (limit := context.rules.pricing.max_age_days) is not None:
        fresh[rows] = bids.day[0] >= day_number(day) - limit
        found.require(fresh, f"price more than {limit} days old")
