"""Text values: the usual spellings of each choice, brought to ours."""

import re

from ....domain.inputs.kinds import Column
from ..findings import quoted

LONGEST = 200

_SPELLINGS = {
    "bill": "bills tbill tbills cmb cashmanagementbill billsmaturityvalue",
    "note": "notes tnote tnotes",
    "bond": "bonds tbond tbonds",
    "tips": "tip linker inflationlinked inflationindexed inflationprotected inflationprotectedsecurity "
    "inflationprotectedsecurities inflationindexednotes inflationindexedbonds",
    "frn": "frns floater floating floatingrate floatingratenote floatingratenotes",
    "zero": "zeros zerocoupon zerocouponbond strip strips",
    "loan": "loans termloan leveragedloan bankloan",
    "act/act": "actualactual actacticma actactisma actualactualicma actualactualisma actactbond aa",
    "30/360": "30360us 30u360 30360bondbasis bondbasis 30360isda",
    "30e/360": "30360e 30360european 30360icma 30360isma eurobondbasis",
    "act/360": "actual360 a360",
    "act/365f": "act365 actual365 actual365f actual365fixed act365fixed a365 a365f",
    "sink": "sinker sinking sinkingfund amortisation amortization",
    "redemption": "call called earlyredemption",
    "issuance": "furtherissuance tap reopening",
    "flat": "flattrading",
    "exchange": "exchangeoffer",
    "payment-in-kind": "pik",
    "conversion": "cococonversion",
    "closed": "close holiday",
}
_FREQUENCIES = {"annual": 1.0, "semiannual": 2.0, "quarter": 4.0, "month": 12.0}
_NOT_AVAILABLE = ("-", "--", "n/a", "#n/a", "null", "nan")
_WATCH = re.compile(r"^\(P\)|\s*(/?\*[+-]?|\(sf\)|u)$")  # provisional, on watch, unsolicited


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def frequency(text: str) -> float | None:
    return _FREQUENCIES.get(squeezed(text).removesuffix("ly"))


def choice(text: str, choices: tuple[str, ...]) -> str:
    """The choice that the text spells, or ''."""
    key = re.sub(r"^(marketbased|(us)?treasury)", "", squeezed(text))
    return next((c for c in choices if key == squeezed(c) or key in _SPELLINGS.get(c, "").split()), "")


def word(text: str, column: Column) -> str:
    """Our spelling. Text that is no known choice is left for the row checks to name."""
    if not text.isprintable():
        raise ValueError(f"{quoted(text)} has a line break or another control character")
    if len(text) > LONGEST:
        raise ValueError(f"{quoted(text)} is longer than {LONGEST} characters")
    if text.lower() in _NOT_AVAILABLE:
        return ""
    if column.choices:
        return choice(text, column.choices) or text
    match column.name:
        case "currency" | "root" | "name" | "base_rate":
            return text.upper()
        case "pair":
            return re.sub(r"[-/_. ]|=X?$| CURNCY$", "", text.upper())
        case "calendar":  # a market's code, or a name of the user's own
            return text.upper() if re.fullmatch("x[a-z]{3}", text, re.I) else text
        case "market":
            return text.lower()
        case "sp" | "moodys":
            return _rating(_WATCH.sub("", text).upper(), column.name)
        case _:
            return text


def _rating(text: str, agency: str) -> str:
    if text in ("NR", "WR"):
        return text
    return text.capitalize() if agency == "moodys" else "D" if text == "SD" else text
