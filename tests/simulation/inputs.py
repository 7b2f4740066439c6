"""Steps that bring data: the evening's work, its slips, and corrections."""

from .known import Change
from .world import BASE, DAILY, FIRST, INDICES, KEYS, NOTES, TERMS, key_of, plus, true_rows, weekdays

REASON = "The vendor revised it"
# The eves of coupons and of a maturity, and the days around selections and rebalances.
_EVENTFUL = [
    f"2024-{day}" for day in ("05-14", "05-23", "05-28", "05-30", "05-31", "06-13", "06-24", "06-27", "07-01")
]
_FIGURES = {
    "prices": ("bid", "ask"),
    "fx": ("spot", "forward_1m"),
    "futures": ("price",),
    "parent-levels": ("level",),
    "funding": ("level",),
    "parent-constituents": ("oad",),
    "amounts": ("outstanding",),
    "cpi": ("cpi",),
    "rates": ("rate",),
    "weights": ("weight",),
}


def feeds(desk):
    needed = [kind for name in desk.record.running() for kind in INDICES[name][2]]
    return [kind for kind in DAILY if kind == "prices" or kind in needed]


def evening(desk, dice):
    """Some days pass. Each feed delivers them, mostly as it should, and the indices are run."""
    since = plus(desk.today, 1)
    ahead = [day for day in _EVENTFUL if day > desk.today][:3]
    later = plus(desk.today, dice.choice((1, 1, 2, 3, 6, 12)))
    desk.clock.set(dice.choice(ahead) if ahead and dice.random() < 0.45 else later)
    for kind in feeds(desk):
        rows = desk.known.lacking(kind, desk.today)
        if dice.random() < 0.3:  # and what an earlier evening left out stays out
            rows = [row for row in rows if row["date"] >= since]
        if rows and dice.random() < 0.25:
            rows = dice.choice((_late, _with_a_gap, _partial, _resent, _mistyped))(kind, rows, dice)
        deliver(desk, dice, Change(kind, rows))
    if dice.random() < 0.85:
        run(desk, dice)


def run(desk, dice):
    ids = dice.sample(desk.record.running(), 1) if desk.record.running() and dice.random() < 0.1 else ()
    to = plus(desk.today, dice.randint(-6, 6)) if dice.random() < 0.15 else None
    desk.run(*ids, to=to, on_missing="carry" if dice.random() < 0.35 else None)


def deliver(desk, dice, change):
    """A load that is refused usually comes back as a correction."""
    if change.rows and desk.do("load", change.kind, change) is None and dice.random() < 0.7:
        correct(desk, dice, change)


def correct(desk, dice, change):
    treatment = "prospective" if dice.random() < desk.prospective else None
    options = {"withdraw": change.withdraw or None, "dry_run": dice.random() < 0.05 or None}
    desk.do("correct", change.kind, change, reason=REASON, treatment=treatment, **options)


def load_again(desk, dice):
    """An old file, as the vendor first sent it."""
    kind, day = dice.choice(feeds(desk)), past_day(desk, dice)
    deliver(desk, dice, Change(kind, true_rows(kind, day, day)))


def load_misdated(desk, dice):
    """A day's file under another day: past, closed or still to come."""
    kind, day = dice.choice(feeds(desk)), past_day(desk, dice)
    wrong = plus(desk.today, dice.choice((-3, -1, 1, 1, 2, 6, 31, 365)))
    change = Change(kind, [row | {"date": wrong} for row in true_rows(kind, day, day)])
    if desk.do("load", kind, change) is not None and dice.random() < 0.5:
        correct(desk, dice, Change(kind, change.rows, withdraw=True))


def withdraw(desk, dice):
    """One row of any kind, or a whole day."""
    kind = dice.choice([*feeds(desk) * 3, *(kind for kind in KEYS if desk.known.rows[kind])])
    rows, day = desk.known.of(kind), past_day(desk, dice)
    rows = [row for row in rows if row["date"] == day] if kind in DAILY else rows
    if rows:
        whole = kind in DAILY and dice.random() < 0.5
        correct(desk, dice, Change(kind, rows if whole else [dice.choice(rows)], withdraw=True))


def revise_a_figure(desk, dice):
    kind, day = dice.choice([*feeds(desk) * 4, *_FIGURES]), past_day(desk, dice)
    if rows := true_rows(kind, day, day):
        factor = dice.choice((1, 1.0001, 1.003, 0.97))
        correct(desk, dice, Change(kind, [_scaled(kind, dice.choice(rows), factor)]))


def revise_terms(desk, dice):
    terms = dice.choice([row for row in true_rows("securities") if row["id"] in NOTES])
    wrong = dice.choice(({}, {"coupon": 6.0}, {"maturity_date": plus(terms["maturity_date"], 365)}))
    correct(desk, dice, Change("securities", [terms | wrong]))


def news_of_a_bond(desk, dice):
    """It may be dated in the past, and is then a correction."""
    about = {"id": dice.choice(NOTES), "date": plus(desk.today, dice.randint(-12, 8))}
    action = dict.fromkeys(("price", "percent", "amount", "new_id", "end_date"))
    kind, row = dice.choice(
        (
            ("amounts", {"outstanding": dice.choice((1e8, 6e9, 30e9))}),
            ("ratings", {"sp": "BBB"}),
            ("schedules", {"type": "sink", "percent": 20.0}),
            ("actions", action | {"action": "redemption", "price": 101.0, "percent": 100.0}),
            ("actions", action | {"action": "redemption", "price": 100.0, "percent": 30.0}),
            ("actions", action | {"action": dice.choice(("flat", "default"))}),
            ("actions", action | {"action": "exchange", "percent": 95.0, "new_id": "FIVE"}),
        )
    )
    deliver(desk, dice, Change(kind, [about | row]))


def change_the_calendar(desk, dice):
    near = weekdays(plus(desk.today, -8), plus(desk.today, 8))
    day = dice.choice((*near, "2024-05-24", "2024-05-27", "2024-05-28", "2024-05-31", "2024-06-28"))
    status = "closed" if desk.known.is_open(day) else "open"
    deliver(desk, dice, Change("calendars", [{"calendar": "XSIF", "date": day, "status": status}]))


def review_a_price(desk, dice):
    """Of the latest day held, or of any."""
    held = [event for index in desk.record.indices.values() for event in index.decided("DayHeld")]
    day, security = past_day(desk, dice), dice.choice(list(TERMS))
    if held and dice.random() < 0.7:
        day, security = held[-1]["day"], held[-1]["findings"][0]["security"]
    verdict = dice.choice(("accept", "reject", "override"))
    row = {"date": day, "id": security, "bid": 99.25, "ask": 99.3}
    if verdict == "override" and security in TERMS:
        change = Change("prices", [row])
        desk.do(
            "override_price",
            day,
            security,
            99.25,
            ask=99.3,
            kind="prices",
            reason="A dealer's",
            change=change,
        )
    elif verdict == "reject" and (change := desk.known.rejection(day, security)):
        desk.do("reject_price", day, security, kind=change.kind, reason="A bad quote", change=change)
    else:
        desk.do("accept_price", day, *dice.choice(((), (security,))), reason="It traded there")


def distribute(desk, dice):
    """Clients get the last few days, and from then on whatever they lack."""
    start = None if desk.sent.exists() else plus(desk.today, -3)
    desk.do("distribute", desk.sent, start=start)


def past_day(desk, dice):
    """Mostly a recent one, as the window for correcting without a vote is short."""
    days = weekdays(dice.choice((FIRST, BASE)), desk.today)
    return dice.choice(days[-4:] if dice.random() < 0.6 else days)


def _scaled(kind, row, factor):
    return row | {column: round(row[column] * factor, 6) for column in _FIGURES[kind]}


def _late(kind, rows, dice):
    return [row for row in rows if row["date"] < rows[-1]["date"]]


def _with_a_gap(kind, rows, dice):
    day = dice.choice(rows)["date"]
    return [row for row in rows if row["date"] != day]


def _partial(kind, rows, dice):
    day = dice.choice(rows)["date"]
    return [row for row in rows if row["date"] != day or dice.random() < 0.5]


def _resent(kind, rows, dice):
    """The last day repeats the weekday before it."""
    day = rows[-1]["date"]
    before = weekdays(plus(day, -4), day)[-2]
    copies = [row | {"date": day} for row in true_rows(kind, before, before)]
    return list({key_of(kind, row): row for row in rows + copies}.values())


def _mistyped(kind, rows, dice):
    wrong = dice.choice(rows)
    return [_scaled(kind, row, dice.choice((0.9, 1.05))) if row is wrong else row for row in rows]
