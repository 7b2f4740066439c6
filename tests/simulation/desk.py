"""One ledger, its clock and its people. Every command of a life goes through here, and is then audited."""

import shlex
from collections import Counter
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from textwrap import shorten

import indexledger
from support.cli import Cli
from support.stores import new_key

from .invariants import Auditor, Step, require
from .known import Change
from .record import Record

OPERATOR, DEPUTY = OPERATORS = ("operator", "deputy")
MEMBERS = ("chair", "risk", "legal")


class Clock:
    """It moves on a little at each reading, so that no two acts share a moment."""

    def __init__(self, today):
        self.today, self.moment = today, datetime.fromisoformat(today).replace(hour=21, tzinfo=UTC)

    def set(self, today):
        self.today, self.moment = today, max(self.moment, Clock(today).moment)

    def __call__(self):
        self.moment += timedelta(milliseconds=1)
        return self.moment


class Desk:
    def __init__(self, store, clock, known):
        self.store, self.clock, self.known = store, clock, known
        self.sent = store.with_name("sent")  # the folder that clients get
        self.record = Record(store)
        self.auditor = Auditor(self)
        self.history, self.tally = [], Counter()
        self.prospective = 0  # the share of corrections that leave past levels standing
        self.four_eyes = False  # whether most indices are defined with them
        self.memories = []  # an index, a moment, and its levels then
        self.error = None  # of the latest command
        self.keys = {}  # each person's private key, once they are required
        self._ledgers, self._proposed = {}, {}

    @property
    def today(self):
        return self.clock.today

    def ledger(self, actor=OPERATOR):
        """Each person keeps theirs open, so what it has cached must survive the others' writes."""
        if actor not in self._ledgers:
            self._ledgers[actor] = indexledger.open(self.store, actor=actor, key=self.keys.get(actor))
        return self._ledgers[actor]

    def new_key(self, name):
        return new_key(self.store.with_name(f"{name}-{len(self.history)}"))

    def hand_out(self, keys):
        self.keys |= keys
        for name in keys.keys() & self._ledgers.keys():
            self._ledgers.pop(name).close()

    def close(self):
        for each in (*self._ledgers.values(), self.record):
            each.close()

    def do(self, call, *arguments, actor=OPERATOR, change=None, **options):
        """Call the Python API. Returns None if it refuses. A `Change` among the arguments is the file."""
        options = {name: value for name, value in options.items() if value is not None}
        shown = " ".join(
            [call, *map(str, arguments), *(f"{k}={v}" for k, v in options.items() if k != "reason")]
        )
        change = next((each for each in arguments if isinstance(each, Change)), change)
        given = [each.frame() if each is change else each for each in arguments]
        self.history.append(f"{self.today} {actor}: {shown}".replace(f"{self.store.parent}/", ""))
        try:
            answer, self.error = attrgetter(call)(self.ledger(actor))(*given, **options), None
        except indexledger.IndexLedgerError as error:
            answer, self.error = None, str(error)
        status = answer.status if isinstance(answer, indexledger.Outcome) else None
        refused = self.error is not None
        self._audit(Step(shown, refused, status, options.get("dry_run", False)), change)
        return answer

    def type(self, words, actor=OPERATOR, change=None):
        """Run a command line."""
        shown = shlex.join(words).replace(f"{self.store.parent}/", "")
        self.history.append(f"{self.today} {actor}$ {shown}" + (f" ({change})" if change else ""))
        result = Cli(self.store)(*words, actor=actor, key=self.keys.get(actor), code=None)
        require("Usage:" not in result.err, "advice", f"the command line does not take this: {result.err}")
        self.error = result.err if result.code == 2 else None
        # A run keeps what it did for the other indices, even when one fails.
        refused, status = result.code == 2 and words[0] != "run", "proposed" if result.code == 3 else None
        self._audit(Step(shown, refused, status), change)

    def run(self, *ids, **options):
        """Returns a row for each index."""
        ran = self.do("run", *ids, check=False, **options)
        rows = [] if ran is None else ran.to_dict("records")
        for row in rows:
            self.history[-1] += (
                f"\n      {row['index']} {row['status']} {row['last_day']!s:.10} {row['message']}"
            )
            require("the calculation failed" not in row["message"], "crash", row["message"])
        return rows

    def _audit(self, step, change):
        events = self.record.news()
        opened = [event["number"] for event in events if event.topic == "ProposalOpened"]
        outcome = self.error or (f"proposal {opened[0]}" if opened else step.status)
        self.history[-1] += f" -> {shorten(outcome, 300)}" if outcome else ""
        self.tally["commands"] += 1
        self.tally["refusals"] += step.refused
        self.tally.update(event.topic for event in events)
        self._proposed |= dict.fromkeys(opened, change)
        for event in events:
            if event.topic == "ProposalClosed" and event["status"] == "executed":
                self._enter(self._proposed[event["number"]], events)
        if not (step.refused or step.dry_run or opened or step.status == "proposed"):
            self._enter(change, events)
        self.auditor.check(step, events)

    def _enter(self, change, events):
        prices = [
            e for e in events if e.topic == "InputsRecorded" and e["kind"] == "prices" and e["correction"]
        ]
        if change:
            self.known.enter(
                change, [(e["day"], name) for e in prices for name in e["columns"]["id"].split()]
            )
