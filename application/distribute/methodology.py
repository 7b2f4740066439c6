"""A rulebook in plain sentences."""

from collections.abc import Iterable, Iterator

from ...domain.rules import sections as s
from ...domain.rules.rulebook import BondRulebook, CurrencyRulebook, FuturesRulebook, Rulebook
from ...domain.text import counted

_TYPES = {"tips": "inflation-linked bonds", "zero": "zero-coupon bonds"}
_CALENDARS = {
    "XSIF": "US bond market holidays",
    "XNYS": "New York Stock Exchange holidays",
    "christmas-new-year": "the Christmas and New Year holidays",
}
# Spelled out, as the calendar module's names follow the locale.
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def methodology(rules: Rulebook, parent: str | None) -> dict[str, list[str]]:
    """Sentences by heading. `parent` is the name of the index in the ledger that this one is derived from."""
    if isinstance(rules, BondRulebook):
        own = {
            "Members": _members(rules),
            "Weights": _weights(rules.weighting),
            "Rebalancing": _rebalancing(rules),
            "Prices": _prices(rules),
            "Income": _income(rules),
        }
    elif isinstance(rules, CurrencyRulebook):
        own = {"Return": _converted(rules, parent or "")}
    else:
        own = {
            "Return": _mirrored(rules, parent),
            "Weights": _basket(rules.futures),
            "Prices": _futures(rules),
        }
    sections = own | {"Calculation": _calculation(rules), "Governance": _governance(rules)}
    return {heading: list(sentences) for heading, sentences in sections.items()}


def _members(rulebook: BondRulebook) -> Iterator[str]:
    rules = rulebook.eligibility
    kinds = _joined(_TYPES.get(kind, f"{kind}s") for kind in rules.types)
    scope = f" issued by {_joined(rules.issuers, 'or')}" if rules.issuers else ""
    scope += f" in {_joined(rules.currencies, 'or')}" if rules.currencies else " in any currency"
    scope += f", in the {_joined(rules.markets, 'or')} market" if rules.markets else ""
    yield f"The index holds {kinds}{scope}."
    left_out = ["callable securities"] * rules.exclude_callable
    if rules.exclude_issuers:
        left_out.append(f"securities issued by {_joined(rules.exclude_issuers, 'or')}")
    if left_out:
        yield f"It leaves out {_joined(left_out)}."
    if rules.min_amount:
        yield f"Each must have at least {_amount(rules.min_amount)} outstanding, in its own currency."
    if rules.deduct_soma:
        yield "Amounts are net of any holding of the Federal Reserve."
    yield from _terms(rules, rulebook.weighting.ladder is not None)
    if rules.min_quality or rules.max_quality:
        bounds = [f"at least {rules.min_quality}"] * bool(rules.min_quality)
        bounds += [f"at most {rules.max_quality}"] * bool(rules.max_quality)
        yield f"Its rating, by S&P or else by Moody's, must be {_joined(bounds)}."
    age = rulebook.pricing.max_age_days
    yield f"A security needs a price{'' if age is None else f' at most {_days(age)} old'} to be selected."


def _terms(rules: s.EligibilityRules, laddered: bool) -> Iterator[str]:
    bounds: list[str] = []
    if rules.min_term:
        bounds.append(f"{'at least' if rules.min_inclusive else 'more than'} {_term(rules.min_term)}")
    if rules.max_term:
        bounds.append(f"{'at most' if rules.max_inclusive else 'less than'} {_term(rules.max_term)}")
    start = {
        "rebalance": "the rebalance day",
        "selection": "the selection day",
        "first-of-next-month": "the first of the next month",
    }[rules.measured_from]
    if bounds:
        yield f"A member must have {_joined(bounds)} to run, counted from {start}."
    if rules.min_original_term:
        yield f"It must have been issued with more than {_term(rules.min_original_term)} to run."
    if rules.outlive_next_rebalance:
        yield "It must mature after the following rebalance."
    if rules.maturity != "final" and (
        bounds or laddered or rules.min_original_term or rules.outlive_next_rebalance
    ):
        yield {
            "effective": "Maturity means the next call or put date, where there is one.",
            "average-life": "Maturity means the average date on which principal is repaid.",
        }[rules.maturity]


def _weights(rules: s.WeightingRules) -> Iterator[str]:
    if ladder := rules.ladder:
        rungs = counted(ladder.last_rung - ladder.first_rung + 1, "yearly rung")
        yield f"Maturities from {ladder.first_rung} to {ladder.last_rung + 1} years form a ladder of {rungs}."
        yield f"Each {_MONTHS[ladder.month - 1]} it is built afresh, and rungs with members get equal weight."
        yield "Within a rung, weights follow market value."
        yield "In other months only new issues join, and no bond changes rung."
        return
    yield {
        "market-value": "Members are weighted by market value, accrued interest included.",
        "equal": "Members get equal weights on the selection day.",
        "given": f"Members get the latest weights supplied{_by([rules.source])}, scaled to 100%.",
    }[rules.scheme]
    if rules.cap:
        yield (
            f"No {rules.cap_by} may exceed {_percent(rules.cap)} on the selection day, and the excess "
            "goes pro rata to the rest; with too few for that, they get equal weights."
        )
    if rules.amounts == "daily":
        yield "Holdings follow each day's amounts outstanding."
    else:
        yield "Par amounts are fixed on the selection day, so weights drift with prices."


def _rebalancing(rulebook: BondRulebook) -> Iterator[str]:
    rules, months = rulebook.schedule, sorted(set(rulebook.schedule.months))
    period = "each month" if len(months) == 12 else _joined(_MONTHS[month - 1] for month in months)
    period = "each week" if rules.frequency == "weekly" else period
    yield f"The index rebalances after the close of the last index day of {period}."
    lag = f"{counted(rules.selection_lag, 'trading day')} earlier" if rules.selection_lag else "that same day"
    listed = ", or on a day that the rulebook lists" if rules.selection_dates else ""
    yield f"Members are selected {lag}{listed}."
    if rules.extraordinary:
        yield "An extraordinary rebalance may be ordered in between."
    yield f"An exchange offer binds the index once {rulebook.actions.acceptance:g}% of holders accept."


def _prices(rulebook: BondRulebook) -> Iterator[str]:
    rules, settlement = rulebook.pricing, rulebook.settlement
    yield f"Holdings are valued at bid prices{_quoted(rules.sources, rules.fixing)}, plus accrued interest."
    if rules.entry == "ask":
        yield "New members enter at the ask, and the index bears that cost."
    if rules.calendar:
        yield f"On {_holidays(rules.calendar)}, the last prices are used again."
    lag = (
        f"{counted(settlement.lag_days, 'calendar day')} later" if settlement.lag_days else "on the same day"
    )
    at_month_end = {
        "unchanged": "",
        "last-calendar-day": ", and at a month's end on its last calendar day",
        "first-of-next-month": ", and at a month's end on the first of the next",
    }[settlement.month_end]
    yield f"Settlement is {lag}{at_month_end}."
    if rulebook.eligibility.currencies != (rulebook.currency,):
        rates = _quoted(rules.fx_sources, rules.fx_fixing)
        yield f"Other currencies are converted, unhedged, at spot rates{rates}."


def _income(rulebook: BondRulebook) -> Iterator[str]:
    if rulebook.cash.policy == "held":
        yield "Coupons and repayments are held as cash, without interest, until the next rebalance."
    else:
        yield "Coupons and repayments are reinvested in the index on the day."
    if "tips" in rulebook.eligibility.types:
        yield "Inflation-linked bonds are indexed to consumer prices, and repay at least par at maturity."
    if "loan" in rulebook.eligibility.types:
        yield "Loans earn their base rate plus spread, on actual/360."


def _converted(rules: CurrencyRulebook, parent: str) -> Iterator[str]:
    rates = _quoted(rules.pricing.fx_sources, rules.pricing.fx_fixing)
    yield f"The index follows the {parent}, converted to {rules.currency} at spot rates{rates}."
    yield "Members, weights and prices are those of that index."
    if not rules.hedged:
        yield "The currency exposure is not hedged."
        return
    sold = _percent(rules.hedge.ratio)
    yield f"At each month's end, {sold} of each foreign currency is sold one month forward."
    yield {
        "compounded": "The hedge grows through the month at the parent's yield.",
        "as-printed": "The hedge grows each month to one plus the sixth root of half the parent's yield.",
        "opening-value": "The hedge stays at the month's opening value.",
    }[rules.hedge.size]


def _mirrored(rules: FuturesRulebook, parent: str | None) -> Iterator[str]:
    mirrored = f"the {parent}" if parent else f"an outside index{_by(rules.parent.sources or ())}"
    if rules.kind == "mirror-futures":
        yield f"The index holds Treasury futures that match the duration of {mirrored}."
        yield "Its return is their weighted price return plus the return of Treasury bills."
    else:
        hedged = _percent(rules.futures.hedge_ratio)
        yield f"The index follows {mirrored}, with {hedged} of its duration hedged."
        yield "Its return is that index's, less the weighted price return of the Treasury futures sold."


def _basket(rules: s.FuturesRules) -> Iterator[str]:
    buckets = _joined(f"{bucket.root} from {bucket.from_oad:g}" for bucket in rules.buckets)
    yield f"The parent is split by years of duration, with a future for each part: {buckets}."
    yield "A future's weight is its part's contribution to duration, over its own duration."
    if rules.ty_max_term:
        yield f"Notes deliverable into TY have at most {_term(rules.ty_max_term)} to run."
    yield "Weights are set at each month's end. Contracts roll as March, June, September and December begin."


def _futures(rules: FuturesRulebook) -> Iterator[str]:
    yield f"Futures are valued at settlement prices{_quoted(rules.futures.sources, rules.futures.fixing)}."
    if rules.kind == "mirror-futures":
        bills = _quoted(rules.pricing.sources, rules.pricing.fixing)
        yield (
            f"Funding is a bill index{_by(rules.futures.funding_sources)} or, without one, the shortest bill "
            f"that outlives the coming month, at bid prices{bills}."
        )


def _calculation(rules: Rulebook) -> Iterator[str]:
    if isinstance(rules, CurrencyRulebook):
        days = "on the days of its parent"
    else:
        days = f"every day but {_holidays(rules.calendar)}"
    yield f"The level is a total return in {rules.currency}, calculated {days}."
    base = f"It was {rules.base_level:,.10g} on {rules.base_date}"
    yield base + (f", with earlier history from {rules.start_date}." if rules.start_date else ".")
    places = counted(rules.rounding.level, "decimal"), rules.rounding.returns
    yield f"Levels are published to {places[0]} and returns to {places[1]}; calculation is unrounded."
    if (due := rules.publication).time:
        when = f"{counted(due.days_after, 'calendar day')} later" if due.days_after else "on its day"
        yield f"Each is due by {due.time} ({due.time_zone}) {when}."
    held = "holds the level until it is reviewed" if rules.checks.on_finding == "hold" else "is flagged"
    yield f"Inputs are checked, and one that looks wrong {held}."


def _governance(rulebook: Rulebook) -> Iterator[str]:
    fixing, rules = rulebook.corrections, rulebook.governance
    size = f" and {fixing.max_bp:g} basis points" if fixing.max_bp else ""
    yield (
        f"An error within {counted(fixing.window_days, 'index day')}{size} is corrected by the operator; any "
        "other goes to the oversight committee, where one is appointed."
    )
    yield (
        f"A change of rules needs {_days(rules.change_notice_days)} of notice, and ending the index "
        f"{_days(rules.termination_notice_days)}."
    )
    yield f"A market disruption is reviewed after {counted(rules.disruption_review_days, 'index day')}."
    if isinstance(rulebook, BondRulebook) and rules.discretion:
        yield "Securities may be included or excluded by a recorded decision."


def _holidays(rules: s.CalendarRules) -> str:
    named = [_CALENDARS.get(name, f"{name} holidays") for name in rules.holidays if name != "weekdays"]
    return _joined(["weekends", *named]) + " (as amended in the rulebook)" * bool(rules.closed or rules.open)


def _quoted(sources: Iterable[str], fixing: str) -> str:
    return (f" as of {fixing}" if fixing else "") + _by(sources)


def _by(sources: Iterable[str]) -> str:
    """In order of preference. Data loaded without a source can stand in for a vendor's, so that is said."""
    given = list(sources)
    return " from " + " or else ".join(name or "an unnamed source" for name in given) if any(given) else ""


def _joined(items: Iterable[str], word: str = "and") -> str:
    *most, last = items
    return f"{', '.join(most)} {word} {last}" if most else last


def _term(term: str) -> str:
    years, months = divmod(s.months_in(term), 12)
    return " ".join(
        [counted(years, "year")] * bool(years) + [counted(months, "month")] * bool(months or not years)
    )


def _amount(amount: float) -> str:
    for size, name in ((1e9, "billion"), (1e6, "million")):
        if amount >= size:
            return f"{amount / size:,.10g} {name}"
    return f"{amount:,.10g}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def _days(count: int) -> str:
    return counted(count, "day")
