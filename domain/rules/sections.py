"""The sections that rulebooks are composed of."""

import re
from datetime import date, datetime, timedelta
from functools import cache
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, Strict, StrictBool, model_validator

from ..inputs.kinds import SECURITY_TYPES
from ..inputs.ratings import SP_SCALE
from ..model import Model

_TERM = re.compile(r"(?:(\d{1,3})y)?(?:(\d{1,4})m)?")
_VALUED_TYPES = tuple(
    name for name in SECURITY_TYPES if name != "frn"
)  # a floater can be described as a loan


@cache
def months_in(term: str) -> int:
    match = _TERM.fullmatch(term)
    if not term or match is None:
        raise ValueError("a term is years and months, such as '3y', '1m' or '1y6m'")
    return 12 * int(match[1] or 0) + int(match[2] or 0)


def _term(text: str) -> str:
    months_in(text)
    return text


def _one_of(choices: tuple[str, ...]) -> AfterValidator:
    def check(value: str) -> str:
        if value not in choices:
            raise ValueError(f"should be one of {', '.join(choices)}")
        return value

    return AfterValidator(check)


def _currency(code: str) -> str:
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("a currency is three capital letters, such as 'USD'")
    return code


def _time_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError("should name a time zone, such as 'America/New_York' or 'UTC'") from None


def _not_a_number(value: object) -> object:
    # pydantic would read 20240628 as seconds since 1970.
    if isinstance(value, int | float):
        raise ValueError("should be a date, such as 2024-06-28")
    return value


Term = Annotated[str, AfterValidator(_term)]
Currency = Annotated[str, AfterValidator(_currency)]
Day = Annotated[date, BeforeValidator(_not_a_number), Field(ge=date(1900, 1, 1), le=date(2100, 12, 31))]
Count = Annotated[int, Strict(), Field(ge=0, le=10_000)]
Positive = Annotated[float, Strict(), Field(gt=0)]
Month = Annotated[int, Strict(), Field(ge=1, le=12)]
Quality = Annotated[str, _one_of(tuple(SP_SCALE))]
# In order of preference; "" is data loaded with no source.
Sources = Annotated[tuple[str, ...], Field(min_length=1)]


class CalendarRules(Model):
    """Open unless one of the `holidays` calendars is closed; `closed` and `open` have the last word."""

    holidays: Annotated[tuple[str, ...], Field(min_length=1)] = ("XSIF",)
    closed: tuple[Day, ...] = ()
    open: tuple[Day, ...] = ()

    @model_validator(mode="after")
    def _no_day_is_both(self) -> Self:
        if both := sorted(set(self.closed) & set(self.open)):
            raise ValueError(f"{both[0]} is listed as both closed and open")
        return self


class ScheduleRules(Model):
    frequency: Literal["monthly", "weekly"] = "monthly"
    months: Annotated[tuple[Month, ...], Field(min_length=1)] = tuple(range(1, 13))
    selection_lag: Annotated[Count, Field(le=15)] = 4
    selection_dates: tuple[Day, ...] = ()
    extraordinary: StrictBool = True

    @model_validator(mode="after")
    def _weeks_have_no_months(self) -> Self:
        if self.frequency == "weekly" and (len(set(self.months)) != 12 or self.selection_lag > 4):
            raise ValueError("a weekly schedule takes no months, and a selection_lag of at most 4")
        return self


class SettlementRules(Model):
    lag_days: Annotated[Count, Field(le=7)] = 0
    month_end: Literal["unchanged", "last-calendar-day", "first-of-next-month"] = "unchanged"


class PricingRules(Model):
    sources: Sources = ("",)
    fixing: str = ""
    fx_sources: Sources = ("WM", "")
    fx_fixing: str = "16:00 London"
    entry: Literal["bid", "ask"] = "bid"
    max_age_days: Count | None = None
    calendar: CalendarRules | None = None  # the market's own, where it differs from the index's


class EligibilityRules(Model):
    types: Annotated[tuple[Annotated[str, _one_of(_VALUED_TYPES)], ...], Field(min_length=1)]
    currencies: tuple[Currency, ...] = ()  # empty: any, here and in the next two
    issuers: tuple[str, ...] = ()
    markets: tuple[str, ...] = ()
    exclude_issuers: tuple[str, ...] = ()
    exclude_callable: StrictBool = False
    min_amount: Annotated[float, Strict(), Field(ge=0)] = 0
    deduct_soma: StrictBool = True
    maturity: Literal["final", "effective", "average-life"] = "final"
    measured_from: Literal["rebalance", "first-of-next-month", "selection"] = "rebalance"
    min_term: Term | None = None
    min_inclusive: StrictBool = True
    max_term: Term | None = None
    max_inclusive: StrictBool = False
    min_original_term: Term | None = None
    outlive_next_rebalance: StrictBool = False
    min_quality: Quality | None = None
    max_quality: Quality | None = None

    @model_validator(mode="after")
    def _something_can_qualify(self) -> Self:
        if self.min_term and self.max_term and months_in(self.min_term) >= months_in(self.max_term):
            raise ValueError(f"min_term {self.min_term} is not below max_term {self.max_term}")
        worst, best = self.min_quality, self.max_quality
        if worst and best and SP_SCALE.index(worst) < SP_SCALE.index(best):
            raise ValueError(f"min_quality {worst} is above max_quality {best}")
        return self


class LadderRules(Model):
    first_rung: Annotated[Count, Field(ge=1, le=100)]
    last_rung: Annotated[Count, Field(le=100)]
    month: Month = 2

    @model_validator(mode="after")
    def _rungs_ascend(self) -> Self:
        if self.last_rung < self.first_rung:
            raise ValueError("last_rung is below first_rung")
        return self


class WeightingRules(Model):
    scheme: Literal["market-value", "equal", "given", "ladder"] = "market-value"
    cap: Annotated[Positive, Field(le=1)] | None = None
    cap_by: Literal["bond", "issuer"] = "bond"
    source: str = ""  # of the given weights
    amounts: Literal["selection-day", "daily"] = "selection-day"
    ladder: LadderRules | None = None

    @model_validator(mode="after")
    def _scheme_has_what_it_needs(self) -> Self:
        if (self.scheme == "ladder") != (self.ladder is not None):
            raise ValueError("scheme = 'ladder' and a [weighting.ladder] table go together")
        if self.ladder and self.cap:
            raise ValueError("a ladder takes no cap")
        if self.amounts == "daily" and (self.scheme != "market-value" or self.cap):
            raise ValueError("amounts = 'daily' goes only with market-value weights and no cap")
        return self


class CashRules(Model):
    policy: Literal["held", "reinvested-daily"] = "held"


class ActionRules(Model):
    acceptance: Annotated[Positive, Field(le=100)] = 90.0  # the percent at which an exchange offer binds


class HedgeRules(Model):
    """The currency hedge of an index that is `hedged`."""

    size: Literal["compounded", "as-printed", "opening-value"] = "compounded"
    ratio: Annotated[float, Strict(), Field(ge=0, le=10)] = 1.0


class RoundingRules(Model):
    level: Annotated[Count, Field(le=10)] = 4
    returns: Annotated[Count, Field(le=10)] = 4  # of a percent


class Tolerances(Model):
    move_tolerance: Positive = 1.0  # points of price
    stale_days: Annotated[Count, Field(ge=2, le=20)] = 5
    source_tolerance: Positive | None = None  # points of price
    yield_tolerance: Positive = 0.15  # points of yield, in a day
    fx_tolerance: Positive = 3.0  # percent, in a day
    cpi_tolerance: Positive = 1.5  # percent, in a month
    rate_tolerance: Positive = 0.8  # points of a base rate, from one row to the next
    amount_factor: Annotated[Positive, Field(gt=1)] = 3.0  # up or down, from one selection to the next

    @property
    def between_sources(self) -> float:
        return self.source_tolerance or self.move_tolerance / 4


class CheckRules(Tolerances):
    on_finding: Literal["warn", "hold"] = "warn"


class DerivedCheckRules(Tolerances):
    on_finding: Literal["warn", "hold"] | None = None  # as its parent does; with an outside parent, warn


class PublicationRules(Model):
    """When each day's level is promised."""

    time: Annotated[str, Field(pattern=r"^([01]\d|2[0-3]):[0-5]\d$")] | None = None
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = None
    days_after: Annotated[Count, Field(le=7)] = 0  # calendar days

    @model_validator(mode="after")
    def _a_time_has_a_zone(self) -> Self:
        if (self.time is None) != (self.time_zone is None):
            raise ValueError("time and time_zone go together, such as '18:00' and 'America/New_York'")
        return self

    def due(self, day: date) -> datetime | None:
        if self.time is None or self.time_zone is None:
            return None
        local = datetime.fromisoformat(f"{day + timedelta(self.days_after)}T{self.time}")
        return local.replace(tzinfo=ZoneInfo(self.time_zone))


class CorrectionRules(Model):
    window_days: Count = 2
    max_bp: Positive | None = None


class GovernanceRules(Model):
    change_notice_days: Count = 30
    termination_notice_days: Count = 30
    discretion: StrictBool = True  # whether a decision may include or exclude securities
    four_eyes: StrictBool = False  # whether what needs no committee waits for a second operator
    disruption_review_days: Annotated[Count, Field(ge=1, le=260)] = 20


class ParentRules(Model):
    """An index in this ledger, or the sources of an outside one."""

    index: str | None = None
    sources: Sources | None = None

    @model_validator(mode="after")
    def _one_parent(self) -> Self:
        if (self.index is None) == (self.sources is None):
            raise ValueError("give either index (one in this ledger) or sources (an outside one)")
        return self


class Bucket(Model):
    root: Annotated[str, Field(pattern="^[A-Z0-9]{1,8}$")]
    from_oad: Annotated[float, Strict(), Field(ge=0)]


_TREASURY_BUCKETS = (("TU", 0.0), ("FV", 3.0), ("TY", 5.0), ("US", 7.5), ("WN", 15.0))


class FuturesRules(Model):
    sources: Sources = ("CME", "")
    fixing: str = "15:00 New York"
    buckets: Annotated[tuple[Bucket, ...], Field(min_length=1)] = Field(
        default_factory=lambda: tuple(Bucket(root=root, from_oad=oad) for root, oad in _TREASURY_BUCKETS)
    )
    ty_max_term: Term | None = None
    hedge_ratio: Annotated[float, Strict(), Field(ge=0, le=10)] = 1.0
    funding_sources: Sources = ("",)

    @model_validator(mode="after")
    def _buckets_cover_every_duration_once(self) -> Self:
        bounds = [bucket.from_oad for bucket in self.buckets]
        if bounds[0] != 0 or bounds != sorted(set(bounds)):
            raise ValueError("buckets must start at from_oad = 0 and ascend")
        if len({bucket.root for bucket in self.buckets}) != len(bounds):
            raise ValueError("each bucket needs a root of its own")
        return self
