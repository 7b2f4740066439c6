"""A ledger's life, from a seed: random steps, the way back to order, and the final audit."""

import random
import shutil
import traceback
from contextlib import closing, contextmanager
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import indexledger
from indexledger.domain.advice import spelled
from indexledger.infrastructure.api import wiring
from indexledger.scripts.advice import CommandLine

from . import decisions, inputs, people, reads
from .desk import Clock, Desk
from .fresh import compare_with_a_fresh_ledger
from .invariants import require
from .known import Change, Known
from .recovery import recover
from .world import BASE, BOND_INDICES, INDICES, KEYS, plus, true_rows

LENGTH = 18  # steps
LAST_EVENING = "2024-07-05"
STEPS = {  # and how likely each is
    inputs.run: 2,
    inputs.load_again: 1,
    inputs.load_misdated: 2,
    inputs.withdraw: 3,
    inputs.revise_a_figure: 4,
    inputs.revise_terms: 1,
    inputs.news_of_a_bond: 3,
    inputs.change_the_calendar: 3,
    inputs.review_a_price: 2,
    inputs.distribute: 0.25,
    decisions.define: 2,
    decisions.retire: 1,
    decisions.declare_a_disruption: 4,
    decisions.review_or_end_a_disruption: 2,
    decisions.change_the_rules: 2,
    decisions.use_discretion: 1,
    decisions.order_a_rebalance: 2,
    decisions.suspend_or_resume: 2,
    decisions.terminate: 1,
    decisions.form_the_committee: 1,
    people.require_keys: 0.5,
    people.lose_a_key: 0.5,
    people.try_the_door: 0.5,
    reads.look: 3,
    reads.read_a_notice: 1,
    reads.remember: 1,
    reads.recalculate: 0.5,
}


class LifeError(AssertionError):
    def __init__(self, seed, cause, history, shown=15):
        self.invariant = getattr(cause, "invariant", "crash")
        self.summary = str(cause) if hasattr(cause, "invariant") else f"crash: {cause!r}"
        trace = "" if hasattr(cause, "invariant") else "".join(traceback.format_exception(cause, limit=-4))
        self.history = history
        super().__init__(
            f"seed {seed} broke an invariant. {self.summary}\n{trace}"
            f"The last of its {len(history)} commands:\n  "
            + "\n  ".join(history[-shown:])
            + f"\nTo see them all: python -m benchmarks.lives --seed {seed}"
        )


class Template:
    """Stores with the true market through the base date, made once and copied for each life."""

    def __init__(self, folder):
        self.folder, self.known = Path(folder), Known()
        for kind in KEYS:
            self.known.enter(Change(kind, true_rows(kind, last=BASE)))

    def without(self, kinds=()):
        path = self.folder / f"template-{'+'.join(kinds)}.db"
        if not path.exists():
            with _at(Clock(BASE)), indexledger.open(path, actor="operator") as ledger:
                for kind in KEYS:
                    if kind not in kinds and self.known.rows[kind]:
                        ledger.load(kind, Change(kind, self.known.of(kind)).frame())
        return path


def live(seed, template, story=None):
    """Returns the desk, with its history and tally, or raises LifeError. A `story` replaces random steps."""
    clock = Clock(BASE)
    with TemporaryDirectory(dir=template.folder) as folder:
        store = Path(shutil.copy(template.without(), Path(folder) / "ledger.db"))
        clock.moment = clock.moment.replace(hour=22)
        with _at(clock), closing(Desk(store, clock, deepcopy(template.known))) as desk:
            try:
                (story or _wander)(desk, random.Random(seed))
                recover(desk)
                _audit(desk)
                compare_with_a_fresh_ledger(desk, template, store.with_name("fresh.db"))
            except Exception as error:
                raise LifeError(seed, error, desk.history) from error
    return desk


def _wander(desk, dice):
    """Each life leaves out about half the kinds of step, so that the rest meet each other more often."""
    steps = [step for step in STEPS if dice.random() < 0.5] or [inputs.run]
    desk.prospective = dice.choice((0, 0, 0.3))
    desk.four_eyes = dice.random() < 0.3
    second = dice.choice([name for name in INDICES if name != "broad"])
    for name in ("broad", second) if INDICES[second][1] or second not in BOND_INDICES else (second,):
        decisions.define(desk, dice, name)
    if dice.random() < 0.5:
        decisions.form_the_committee(desk, dice)
    if dice.random() < 0.25:
        people.require_keys(desk, dice)
    for _ in range(LENGTH):
        if dice.random() < 0.3 and desk.today < LAST_EVENING:
            inputs.evening(desk, dice)
        else:
            dice.choices(steps, [STEPS[step] for step in steps])[0](desk, dice)
        if dice.random() < 0.7:
            decisions.vote(desk, dice)
    desk.clock.set(plus(desk.today, dice.choice((0, 4, 12, 25))))  # so that what was decided comes to pass


def _audit(desk):
    for name in desk.record.indices:
        desk.auditor.publications_stand(name)
    reads.recall(desk)
    sent = desk.sent if desk.sent.exists() else None
    if sent:
        desk.do("distribute", sent)
        require(desk.error is None, "dead end", desk.error)
    faults, replayed = desk.ledger().verify(distributed=sent), desk.ledger().replay()
    require(faults.empty, "verify", faults.to_dict("records"))
    require(set(replayed["status"]) <= {"identical"}, "replay", replayed.to_dict("records"))


@contextmanager
def _at(clock):
    with mock.patch.object(wiring, "_now", clock), spelled(CommandLine()):
        yield
