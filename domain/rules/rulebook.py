"""Rulebooks: what an index is, as data."""

import difflib
from collections.abc import Mapping
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import cache
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StrictBool, ValidationError, model_validator
from pydantic_core import ErrorDetails

from ..errors import InputError, Problem
from ..model import Model
from . import sections as s
from .distribution import DistributionRules
from .settings import flattened


class _Common(Model):
    name: Annotated[str, Field(min_length=1)]
    description: str = ""
    replica_of: str = ""  # the provider whose published methodology this follows, independently
    currency: s.Currency = "USD"
    base_date: s.Day | None = None
    base_level: Annotated[s.Positive, Field(ge=1e-6, le=1e12)] = 1000.0
    start_date: s.Day | None = None  # of an earlier history, which is scaled to meet the base
    live_date: s.Day | None = None
    identifiers: dict[str, str] = Field(default_factory=dict[str, str])
    disclosures: dict[str, str] = Field(default_factory=dict[str, str])
    pricing: s.PricingRules = Field(default_factory=s.PricingRules)
    rounding: s.RoundingRules = Field(default_factory=s.RoundingRules)
    publication: s.PublicationRules = Field(default_factory=s.PublicationRules)
    corrections: s.CorrectionRules = Field(default_factory=s.CorrectionRules)
    governance: s.GovernanceRules = Field(default_factory=s.GovernanceRules)
    distribution: DistributionRules = Field(default_factory=DistributionRules)

    @model_validator(mode="after")
    def _history_starts_before_its_base(self) -> Self:
        if self.start_date and self.base_date and self.start_date > self.base_date:
            raise ValueError(f"start_date {self.start_date} is after base_date {self.base_date}")
        return self

    def is_live(self, day: date) -> bool:
        return self.live_date is None or day >= self.live_date


class BondRulebook(_Common):
    kind: Literal["bonds"] = "bonds"
    calendar: s.CalendarRules = Field(default_factory=s.CalendarRules)
    schedule: s.ScheduleRules = Field(default_factory=s.ScheduleRules)
    settlement: s.SettlementRules = Field(default_factory=s.SettlementRules)
    eligibility: s.EligibilityRules
    weighting: s.WeightingRules = Field(default_factory=s.WeightingRules)
    cash: s.CashRules = Field(default_factory=s.CashRules)
    actions: s.ActionRules = Field(default_factory=s.ActionRules)
    checks: s.CheckRules = Field(default_factory=s.CheckRules)

    @model_validator(mode="after")
    def _a_ladder_rebalances_in_its_month(self) -> Self:
        ladder, schedule = self.weighting.ladder, self.schedule
        if ladder and (schedule.frequency != "monthly" or ladder.month not in schedule.months):
            raise ValueError("a ladder needs a monthly schedule that includes weighting.ladder.month")
        return self


class CurrencyRulebook(_Common):
    """Another index in another currency, on that index's calendar."""

    kind: Literal["currency"]
    parent: s.ParentRules
    hedged: StrictBool = False
    hedge: s.HedgeRules = Field(default_factory=s.HedgeRules)
    checks: s.DerivedCheckRules = Field(default_factory=s.DerivedCheckRules)

    @model_validator(mode="after")
    def _parent_is_in_the_ledger(self) -> Self:
        if self.parent.index is None:
            raise ValueError("parent.index must name an index in this ledger")
        return self


class FuturesRulebook(_Common):
    kind: Literal["mirror-futures", "duration-hedged"]
    parent: s.ParentRules
    calendar: s.CalendarRules = Field(default_factory=s.CalendarRules)
    futures: s.FuturesRules = Field(default_factory=s.FuturesRules)
    checks: s.DerivedCheckRules = Field(default_factory=s.DerivedCheckRules)


Rulebook = Annotated[BondRulebook | CurrencyRulebook | FuturesRulebook, Field(discriminator="kind")]

_BY_KIND: dict[str, type[BondRulebook | CurrencyRulebook | FuturesRulebook]] = {
    "bonds": BondRulebook,
    "currency": CurrencyRulebook,
    "mirror-futures": FuturesRulebook,
    "duration-hedged": FuturesRulebook,
}


def parse_rulebook(settings: Mapping[str, Any], origin: str) -> Rulebook:
    """Validate settings, reporting every mistake by its key."""
    kind = settings.get("kind", "bonds")
    if not isinstance(kind, str) or kind not in _BY_KIND:
        raise InputError([Problem(f"kind: should be one of {', '.join(_BY_KIND)} (got {kind!r})", origin)])
    try:
        return _BY_KIND[kind].model_validate(settings)
    except ValidationError as error:
        raise InputError([Problem(_explain(_BY_KIND[kind], e), origin) for e in error.errors()]) from None


def parent_of(rules: Rulebook) -> str | None:
    return None if isinstance(rules, BondRulebook) else rules.parent.index


def sources_read(rules: Rulebook, kind: str) -> tuple[str, ...]:
    """For a kind of input, in order of preference."""
    read = {"prices": rules.pricing.sources, "fx": rules.pricing.fx_sources}
    if isinstance(rules, BondRulebook):
        read["weights"] = (rules.weighting.source,)
    if isinstance(rules, FuturesRulebook):
        read |= {"futures": rules.futures.sources, "funding": rules.futures.funding_sources}
        read |= dict.fromkeys(("parent-levels", "parent-constituents"), rules.parent.sources or ("",))
    return read.get(kind, ("",))


def reads(rules: Rulebook, kind: str, source: str) -> bool:
    """Whether an input can move the index other than through its parent."""
    used: dict[str, bool]
    if isinstance(rules, BondRulebook):
        types, weighting = rules.eligibility.types, rules.weighting
        used = dict.fromkeys(("securities", "amounts", "prices", "schedules", "actions", "ratings"), True)
        used |= {"cpi": "tips" in types, "rates": "loan" in types, "weights": weighting.scheme == "given"}
        used["fx"] = rules.eligibility.currencies != (rules.currency,)
    elif isinstance(rules, FuturesRulebook):
        used = dict.fromkeys(("securities", "prices", "futures", "funding"), True)
        used |= dict.fromkeys(("parent-levels", "parent-constituents"), rules.parent.index is None)
    else:
        used = {"fx": True}
    return used.get(kind, kind == "calendars") and source in sources_read(rules, kind)


def calendars_of(rules: Rulebook) -> dict[str, s.CalendarRules]:
    """The rulebook's own calendars, by key."""
    own = {} if isinstance(rules, CurrencyRulebook) else {"calendar": rules.calendar}
    return own | ({"pricing.calendar": rules.pricing.calendar} if rules.pricing.calendar else {})


def flat_settings(rules: Rulebook) -> dict[str, Any]:
    """Every setting by its dotted key, for comparing versions."""
    return flattened(rules.model_dump(mode="json", exclude_none=True))


def differences(old: Rulebook, new: Rulebook) -> dict[str, tuple[Any, Any]]:
    before, after = flat_settings(old), flat_settings(new)
    return {k: (before.get(k), after.get(k)) for k in before | after if before.get(k) != after.get(k)}


_WIDE = Context(prec=400)


def rounded(value: float, decimals: int, scale: int = 0) -> Decimal:
    """Half up on the number as it is written, for publication only. `scale` 2 gives percent."""
    written = Decimal(repr(value)).scaleb(scale, _WIDE) if scale else Decimal(repr(value))
    return _WIDE.plus(written.quantize(_last_place(decimals), ROUND_HALF_UP, _WIDE))


def published(value: float, decimals: int) -> str:
    """The text of `rounded`. Away from a tie, the number and its written form round alike."""
    scaled = value * 10**decimals
    if 0 < scaled < 1e11 and abs(scaled % 1 - 0.5) > 1e-3:
        return f"{value:.{decimals}f}"
    return f"{rounded(value, decimals):f}"


@cache
def _last_place(decimals: int) -> Decimal:
    return Decimal(1).scaleb(-decimals)


def _explain(model: type[Model], error: ErrorDetails) -> str:
    path = [str(part) for part in error["loc"]]
    key = ".".join(path)
    if error["type"] == "extra_forbidden":
        known = _keys_at(model, path[:-1])
        close = difflib.get_close_matches(path[-1], known, n=2)
        hint = f"did you mean {' or '.join(close)}?" if close else f"the keys here are {', '.join(known)}"
        return f"{key}: unknown key; {hint}"
    if error["type"] == "missing":
        return f"{key}: missing"
    message = error["msg"].removeprefix("Value error, ").removeprefix("Input ").replace("valid tuple", "list")
    message = message.replace("Tuple should", "should").replace(" after validation", "")
    got = "" if isinstance(error["input"], dict) else f" (got {error['input']!r})"
    return f"{key}: {message}{got}" if key else message


def _keys_at(model: type[Model], path: list[str]) -> list[str]:
    for part in path:
        if part in model.model_fields:
            annotation = model.model_fields[part].annotation
            options = (annotation, *get_args(annotation))
            model = next((o for o in options if isinstance(o, type) and issubclass(o, Model)), model)
    return list(model.model_fields)
