"""Each invariant catches a fault that is planted in the product for it."""

import sqlite3
from contextlib import closing

import pytest

from indexledger import RefusedError
from indexledger.application.correct import inputs as correcting
from indexledger.application.ledger.session import Session
from indexledger.application.operate import load as loading
from indexledger.application.operate import run as running
from indexledger.application.oversee import gate
from indexledger.application.views import levels, status
from indexledger.domain.ledger.proposals import Proposal
from indexledger.infrastructure.api import operate as api

from . import people, reads
from .desk import MEMBERS
from .known import Change
from .life import LifeError, live
from .world import BASE, true_rows


def story(desk, dice):
    """An old price is loaded again, refused, and corrected by vote. Then days pass with no prices."""
    desk.do("define", "ust-broad", id="broad", base_date=BASE)
    desk.do("committee.create", MEMBERS, 2)
    desk.auditor.covered = ()
    desk.clock.set("2024-05-08")
    desk.do("load", "prices", Change("prices", true_rows("prices", "2024-05-01", "2024-05-09")))
    desk.run()
    reads.remember(desk, dice)
    revised = Change("prices", [{"date": "2024-05-01", "id": "FIVE", "bid": 99.0, "ask": 99.1}])
    desk.do("load", "prices", revised)
    desk.do("correct", "prices", revised, reason="Revised")
    for member in MEMBERS[:2]:
        desk.do("committee.vote", 1, "approve", actor=member)
    desk.clock.set("2024-05-13")


def broken(template, told=story):
    with pytest.raises(LifeError) as failure:
        live(0, template, told)
    assert "seed 0" in str(failure.value)
    assert "define ust-broad" in str(failure.value) or len(failure.value.history) > 15
    return failure.value.summary


def test_the_story_breaks_nothing_in_the_product_as_it_is(template):
    tally = live(0, template, story).tally
    assert (tally["CorrectionIssued"], tally["advice: load prices"], tally["compared"]) == (1, 1, 1)


def keeping_what_it_refuses(load):
    def replaced(connection, kind, source, *rest):
        try:
            return load(connection, kind, source, *rest)
        except RefusedError:
            load(connection, kind, "refused", *rest)
            raise

    return replaced


def current_as_first(publications):
    def replaced(*arguments):
        current, _ = publications(*arguments)
        return current, {row.day: row for row in current}

    return replaced


FAULTS = {  # the start of the report, and what to replace with what
    "crash: ZeroDivisionError": (loading, "_refusal", lambda _: lambda *_: 1 / 0),
    "crash: the calculation failed": (running, "finish_termination", lambda _: lambda *_: 1 / 0),
    "refusal: it recorded": (api, "load", keeping_what_it_refuses),
    "first publications": (levels, "publications", current_as_first),
    "future": (Session, "today", lambda _: property(lambda self: self._now.date().replace(year=2030))),
    "authority: the level of broad on 2024-05-01 moved with no vote": (
        gate,
        "_deciders",
        lambda _: lambda *_: [],
    ),
    "authority: passed with": (Proposal, "joint_verdict", lambda _: lambda *_: "approve"),
    "fresh ledger: the level of broad on 2024-05-01": (correcting, "record", lambda _: lambda *_: None),
    "dead end": (status, "loading", lambda _: lambda *_: "a file"),
    "advice": (status, "loading", lambda _: lambda *_: "`indexledger load`"),
}


@pytest.mark.parametrize("report", FAULTS)
def test_a_planted_fault_is_reported(template, monkeypatch, report):
    owner, name, spoil = FAULTS[report]
    monkeypatch.setattr(owner, name, spoil(getattr(owner, name)))
    assert broken(template).startswith(report)


def guarded(desk, dice):
    """Keys are required and one is lost. A recent price is overridden, which waits for the deputy."""
    desk.do("define", "ust-broad", id="broad", base_date=BASE, settings={"governance.four_eyes": True})
    for step in (people.require_keys, people.lose_a_key, people.try_the_door):
        step(desk, dice)
    desk.clock.set("2024-05-02")
    desk.do("load", "prices", Change("prices", true_rows("prices", "2024-05-01", "2024-05-02")))
    desk.run()
    revised = Change("prices", [{"date": "2024-05-02", "id": "FIVE", "bid": 99.0, "ask": 99.1}])
    desk.do("override_price", "2024-05-02", "FIVE", 99.0, ask=99.1, reason="A dealer's", change=revised)


def test_signed_operators_and_four_eyes_break_nothing_in_the_product_as_it_is(template):
    tally = live(0, template, guarded).tally
    assert (tally["ProposalClosed"], tally["CorrectionIssued"], tally["compared"]) == (2, 1, 1)


@pytest.mark.parametrize(
    ("report", "owner", "name"), [("keys: ", Session, "_signer"), ("four eyes: ", gate, "needs_four_eyes")]
)
def test_a_missing_signature_or_second_operator_is_reported(template, monkeypatch, report, owner, name):
    monkeypatch.setattr(owner, name, lambda *_: None)
    assert broken(template, guarded).startswith(report)


def test_an_edited_event_fails_verify(template):
    def edited(desk, dice):
        story(desk, dice)
        with closing(sqlite3.connect(desk.store)) as database, database:
            for (trigger,) in database.execute(
                "SELECT name FROM sqlite_master WHERE type = 'trigger'"
            ).fetchall():
                database.execute(f"DROP TRIGGER {trigger}")
            database.execute("UPDATE events SET actor = 'another' WHERE id = 1")

    assert broken(template, edited).startswith("verify")


def test_a_calculation_that_has_changed_fails_replay(template, monkeypatch):
    def upgraded(desk, dice):
        story(desk, dice)
        monkeypatch.setattr("indexledger.domain.calculation.context.published", lambda *_: "1.0")

    assert broken(template, upgraded).startswith("replay")
