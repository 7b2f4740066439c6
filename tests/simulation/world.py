"""The true market, which every life shares, and the indices that can be defined on it.

Days are ISO text. A row is a dict with every column of its kind, so a newer row replaces an older one whole.
"""

import random
from datetime import date, timedelta

FIRST, BASE, LAST = "2024-04-18", "2024-04-30", "2024-08-30"
HOLIDAYS = ("2024-05-27", "2024-06-19", "2024-07-04")
KEYS = {
    "securities": ("id",),
    "amounts": ("id", "date"),
    "prices": ("date", "id"),
    "fx": ("date", "pair"),
    "futures": ("date", "root", "month"),
    "parent-levels": ("date",),
    "parent-constituents": ("date", "id"),
    "funding": ("date",),
    "cpi": ("currency", "month"),
    "rates": ("name", "date"),
    "ratings": ("id", "date"),
    "weights": ("date", "id"),
    "schedules": ("id", "date", "type"),
    "actions": ("id", "date", "action"),
    "calendars": ("calendar", "date"),
}
DAILY = ("prices", "fx", "futures", "parent-levels", "funding")
TERMS = {  # type, coupon, issue, maturity, rough duration
    "DUE": ("note", 2.0, "2021-06-15", "2024-06-15", 0.1),
    "SHORT": ("note", 3.0, "2022-02-28", "2025-02-28", 0.8),
    "LEAVER": ("note", 4.0, "2022-05-15", "2025-05-15", 1.0),
    "TWO": ("note", 4.5, "2023-05-31", "2026-05-31", 1.9),
    "THREE": ("note", 3.5, "2022-06-15", "2026-12-15", 2.4),
    "FIVE": ("note", 4.25, "2023-11-15", "2028-11-15", 4.0),
    "NEW": ("note", 4.75, "2024-05-15", "2029-05-15", 4.4),
    "BILL": ("bill", None, "2024-04-04", "2024-10-03", 0.3),
    "LINKER": ("tips", 1.0, "2022-01-15", "2027-01-15", 2.6),
    "LOAN": ("loan", None, "2023-03-20", "2028-03-20", 0.2),
}
NOTES = tuple(name for name, terms in TERMS.items() if terms[0] == "note")

_BUCKETS = {"futures.buckets": [{"root": "TU", "from_oad": 0.0}, {"root": "FV", "from_oad": 3.0}]}
_FUNDED_BY_THE_BILL = {"futures.funding_sources": ["none"]}
_SHORT = {"weighting.cap": 0.6, "live_date": "2024-05-10", "calendar.holidays": ["XSIF"]}
# By id: the built-in rulebook, the parent, the daily inputs that it reads, and its settings.
INDICES = {
    "broad": ("ust-broad", None, ("prices",), {}),
    "short": ("solactive-ust-0-1", None, ("prices",), _SHORT),
    "ladder": ("ftse-ladder-1-3", None, ("prices",), {"live_date": BASE}),
    "mixed": ("ust-broad", None, ("prices",), {"eligibility.types": ["note", "tips", "loan"]}),
    "euro": ("ust-broad-eur", "broad", ("fx",), {}),
    "hedged": ("ust-broad-eur-hedged", "broad", ("fx",), {}),
    "mirror": ("ust-broad-mfi", "broad", ("futures",), _BUCKETS | _FUNDED_BY_THE_BILL),
    "neutral": ("ust-broad-dhi", "broad", ("futures", "funding"), _BUCKETS),
    "outside": ("us-agg-dhi", None, ("futures", "parent-levels", "funding"), _BUCKETS | {"live_date": BASE}),
}
BOND_INDICES = ("broad", "short", "ladder", "mixed")
VARIANTS = (  # of an index of bonds, at its definition or by a change of rules
    {"cash.policy": "reinvested-daily"},
    {"cash.policy": "held"},
    {"checks.on_finding": "hold"},
    {"schedule.frequency": "weekly", "schedule.selection_lag": 1},
    {"schedule.selection_lag": 2},
    {"settlement.lag_days": 2},
    {"pricing.entry": "ask"},
    {"eligibility.min_quality": "A"},
    {"eligibility.min_amount": 9.5e9},
    {"eligibility.min_term": "4y"},
    {"weighting.scheme": "given"},
    {"weighting.amounts": "daily"},
    {"corrections.max_bp": 5.0},
    {"rounding.level": 2},
)


def plus(day, days):
    return str(date.fromisoformat(day) + timedelta(days))


def weekdays(first, last):
    days = (plus(first, n) for n in range((date.fromisoformat(last) - date.fromisoformat(first)).days + 1))
    return [day for day in days if date.fromisoformat(day).weekday() < 5]


def key_of(kind, row):
    return tuple(row[column] for column in KEYS[kind])


def true_rows(kind, first=FIRST, last=LAST):
    return [row for row in _TRUTH[kind] if kind not in DAILY or first <= row["date"] <= last]


def _market():
    rows, noise = {kind: [] for kind in KEYS}, random.Random(0)
    for n, (name, (kind, coupon, issue, maturity, _)) in enumerate(TERMS.items()):
        terms = {"id": name, "type": kind, "coupon": coupon, "issue_date": issue, "maturity_date": maturity}
        terms |= {"base_cpi": 280.0 if kind == "tips" else None}
        terms |= (
            {"base_rate": "SOFR", "spread": 1.0} if kind == "loan" else {"base_rate": None, "spread": None}
        )
        rows["securities"].append(terms)
        rows["amounts"].append({"id": name, "date": issue, "outstanding": 8e9 + 1e9 * n})
        rows["ratings"].append({"id": name, "date": issue, "sp": "AA+"})
        rows["weights"].append({"date": "2024-04-01", "id": name, "weight": 1.0 + n % 3})
    rows["cpi"] = [{"currency": "USD", "month": f"2024-0{m}", "cpi": 308.0 + m} for m in range(1, 9)]
    rows["rates"] = [{"name": "SOFR", "date": day, "rate": 5.3} for day in ("2023-03-01", "2024-05-20")]
    rows["parent-constituents"] = [
        {"date": day, "id": bucket, "market_value": value, "oad": oad}
        for day in (FIRST, BASE)
        for bucket, value, oad in (("LOW", 60.0, 1.8), ("HIGH", 40.0, 4.2))
    ]
    shift, spot = 0.0, 1.07  # of yields, in percent
    for n, day in enumerate(weekdays(FIRST, LAST)):  # holidays too, as a life may open one
        shift += noise.choice((-1, 1)) * noise.uniform(0.01, 0.04)
        spot *= 1 + noise.uniform(-0.003, 0.003)
        for name, (kind, _, issue, maturity, duration) in TERMS.items():
            if issue <= day < maturity:
                bid = round(99.5 - duration * shift + noise.uniform(-0.004, 0.004), 4)
                bid = round(97.7 + 0.02 * n, 4) if kind == "bill" else bid
                rows["prices"].append({"date": day, "id": name, "bid": bid, "ask": round(bid + 0.03, 4)})
        rows["fx"].append(
            {"date": day, "pair": "EURUSD", "spot": round(spot, 5), "forward_1m": round(spot + 0.0014, 5)}
        )
        rows["futures"] += [
            {"date": day, "root": root, "month": month, "price": round(price - oad * shift, 4), "oad": oad}
            for root, price, oad in (("TU", 102.0, 1.9), ("FV", 106.0, 4.1))
            for month in ("2024-06", "2024-09", "2024-12")
            if day[:7] <= month
        ]
        rows["parent-levels"].append({"date": day, "level": round(2000 - 55 * shift + 0.3 * n, 4)})
        rows["funding"].append({"date": day, "level": round(200 + 0.04 * n, 4)})
    return rows


_TRUTH = _market()
