"""Which header means which of our columns."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ...domain.advice import option
from ...domain.inputs.kinds import Column
from .findings import Findings, quoted
from .grid import Grid, tidy
from .values.convert import Field
from .values.numbers import UNIT_POWERS, UNIT_WORDS
from .values.words import squeezed

# Other headers for each column, best first. Those under `kind.column` are tried before those under `column`.
_SYNONYMS = {
    "id": "cusip isin securityid identifier cusipnumber cusipno cusip9 isincode idcusip idisin bondid "
    "instrumentid security bond",
    "date": "asof asofdate businessdate valuationdate tradedate pricedate pricingdate observationdate "
    "recorddate day",
    "type": "securitytype instrumenttype bondtype sectype scheduletype",
    "currency": "ccy currencycode crncy",
    "coupon": "couponrate cpn interestrate intrate rate",
    "issue_date": "issued issue issuedt originalissuedate firstissuedate",
    "dated_date": "dated accrualdate accrualstart accrualstartdate interestaccrualdate",
    "first_coupon_date": "firstcoupon firstcpndate firstcpndt firstinterestpaymentdate firstpaymentdate",
    "maturity_date": "maturity matures matdate maturitydt finalmaturity redemptiondate",
    "base_cpi": "refcpi referencecpi refcpiondateddate baseindex",
    "frequency": "couponfrequency freq cpnfreq paymentfrequency couponsperyear",
    "day_count": "daycountconvention daycountbasis basis dcc",
    "issuer": "issuername",
    "market": "marketofissue",
    "call_date": "nextcalldate firstcalldate",
    "put_date": "nextputdate firstputdate",
    "ex_coupon_days": "exdividenddays exdivdays exdays",
    "base_rate": "referencerate",
    "spread": "margin",
    "outstanding": "amountoutstanding outstandingamount amtoutstanding outstandingamt paroutstanding "
    "totaloutstanding amount paramount par faceamount",
    "soma": "somaholdings somaholding fedholdings fedholding somaamount fed",
    "available_from": "published publicationdate releasedate",
    "bid": "bidprice pricebid pxbid bidpx cleanbid cleanprice price close closeprice closingprice endofday "
    "eod pxlast last lastprice",
    "ask": "askprice priceask pxask askpx cleanask offer offerprice",
    "root": "product rootsymbol productcode symbol",
    "month": "period yearmonth",
    "futures.month": "contractmonth deliverymonth delivery expirymonth expiry",
    "futures.price": "settle settlement settlementprice settleprice pxsettle close last lastprice pxlast",
    "contract": "contractcode ticker",
    "oad": "optionadjustedduration effectiveduration effduration duration modifiedduration modduration",
    "pair": "currencypair ccypair cross symbol ticker",
    "spot": "spotrate rate fxrate",
    "forward_1m": "fwd1m 1mforward onemonthforward forwardrate outright1m forward",
    "cpi": "cpiu cpiaucns indexvalue value index",
    "cpi.month": "date observationdate",
    "name": "series ratename ratetype index",
    "rate": "value fixing",
    "sp": "sprating sandp snp standardpoors standardandpoors",
    "moodys": "moody moodysrating moodyrating",
    "percent": "pct percentage",
    "action": "actiontype event eventtype corporateaction type",
    "amount": "paramount par",
    "price": "redemptionprice callprice",
    "new_id": "newcusip newisin newsecurity",
    "end_date": "end until",
    "weight": "targetweight indexweight wgt",
    "level": "indexlevel totalreturnlevel totalreturnindex close closinglevel indexvalue value pxlast last "
    "price index",
    "market_value": "mv mktvalue mktval marketval value weight marketweight",
    "parent-constituents.id": "cusip isin identifier securityid bucket durationbucket label name",
    "calendar": "calendarname name",
    "status": "state",
} | dict.fromkeys(("amounts.date", "ratings.date", "actions.date", "weights.date"), "effectivedate")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_OTHER_MEASURE = re.compile(r"\b(bid|ask|dirty|full|gross|yield|change)\b", re.I)  # "Price (dirty)"
_FILLERS = ("in", "of", "usd", "us", "dollars")


@dataclass(frozen=True)
class Match:
    position: int
    unit: str = ""  # as the header states it
    rivals: tuple[int, ...] = ()  # other columns that could have been meant


def unit_in(text: str) -> str:
    """The unit that a remark such as "($ millions)" names, or ''."""
    return next((UNIT_WORDS[word] for word in _words(text) if word in UNIT_WORDS), "")


def _words(text: str) -> list[str]:
    return re.findall(r"%|[^\W_]+", text.casefold())


@lru_cache(maxsize=4096)
def _readings(header: str) -> dict[str, str]:
    """The names that a header could stand for, each with the unit it would then state."""
    header = header[:200]
    if _OTHER_MEASURE.search(" ".join(_BRACKETS.findall(header))):
        return {squeezed(header): ""}
    words = _words(_BRACKETS.sub(" ", header))
    unit = unit_in(" ".join(_BRACKETS.findall(header)))
    while len(words) > 1 and (words[-1] in UNIT_WORDS or words[-1] in _FILLERS):
        unit = UNIT_WORDS.get(words.pop(), unit)
    return {"".join(words): unit, squeezed(header): "percent" if "%" in header else ""}


def _spellings(kind: str, column: str) -> list[str]:
    others = f"{_SYNONYMS.get(f'{kind}.{column}', '')} {_SYNONYMS.get(column, '')}"
    return list(dict.fromkeys([squeezed(column), *others.split()]))


def matches(
    kind: str, columns: Sequence[Column], names: list[str], chosen: Mapping[str, str]
) -> dict[str, Match]:
    """Where each of our columns is in a header row. A column that the user chose has no synonyms."""
    found: dict[str, Match] = {}
    by_name: dict[str, list[Match]] = {}
    for position, name in enumerate(names):
        for spelling, unit in _readings(name).items():
            by_name.setdefault(spelling, []).append(Match(position, unit))
    for ours, theirs in chosen.items():
        theirs = tidy(theirs)
        at = [p for p, name in enumerate(names) if name.casefold() == theirs.casefold()]
        if at := at or [p for p, name in enumerate(names) if name and squeezed(name) == squeezed(theirs)]:
            found[ours] = Match(at[0], next(iter(_readings(names[at[0]]).values())), tuple(at[1:]))
    taken = {match.position for match in found.values()}
    for column in columns:
        options = [
            m for s in _spellings(kind, column.name) for m in by_name.get(s, ()) if m.position not in taken
        ]
        if options and column.name not in chosen:
            rivals = tuple({match.position for match in options} - {options[0].position})
            found[column.name] = Match(options[0].position, options[0].unit, rivals)
            taken.add(options[0].position)
    return found


def field(column: Column, match: Match, grid: Grid, findings: Findings) -> Field:
    """The column with its unit, and an account of any choice that was made."""
    name, header = column.name, grid.header(match.position)
    for rival in map(grid.header, match.rivals):
        if squeezed(rival) == squeezed(header) or _readings(rival).keys() & _readings(header).keys():
            advice = f"remove one, or pass {option('columns', {name: 'HEADER'})}"
            findings.error(f"{quoted(rival)} is also {name}; {advice}", column=header)
        elif squeezed(header) != squeezed(name) and name != "id":
            advice = f"{option('columns')} changes that"
            findings.warn(f"{name} is taken from {quoted(header)}, not {quoted(rival)}; {advice}")
    unit = findings.options.units.get(name, match.unit)
    power = UNIT_POWERS.get(name, {}).get(unit, 0)
    if match.unit and name not in findings.options.units and unit not in UNIT_POWERS.get(name, {}):
        if name in UNIT_POWERS and name != "market_value":
            advice = f"pass {option('units')} or {option('columns')}"
            findings.error(f"{name} cannot be in {unit}; {advice}", column=header)
        unit = ""
    if squeezed(header) != squeezed(name) or power:
        findings.note(f"{name} is column {quoted(header)}" + (f", in {unit}" if unit else ""))
    return Field(column, match.position, header, power)


def resembled(kind: str, header: str, missing: Sequence[Column]) -> str:
    """The absent column of ours that this header looks like a misspelling of, or ''."""
    names = {s: column.name for column in missing for s in _spellings(kind, column.name)[:3]}
    key = squeezed(header[:60])
    anagrams = [name for name in names if sorted(name) == sorted(key)]
    close = anagrams or difflib.get_close_matches(key, names, 1, 0.84)
    return names[close[0]] if close else ""
