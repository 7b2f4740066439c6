"""What has been published, folded straight from the rows of the log with none of the product's code."""

import json
import sqlite3
from dataclasses import dataclass, field

from support.stores import plain


class Event(dict):
    def __init__(self, position, stream, topic, actor, state):
        super().__init__(json.loads(plain(state)))
        self.position, self.topic, self.actor = position, topic, actor
        self.index = stream.removeprefix("index/") if stream.startswith("index/") else None


@dataclass
class Index:
    versions: list  # each rulebook with the day it takes effect
    published: dict = field(default_factory=dict)  # by day and subject, as it stands now
    first: dict = field(default_factory=dict)  # each day's level as first published
    through: str = ""  # the last day calculated, with a level or without
    decisions: list = field(default_factory=list)
    ended: bool = False

    @property
    def parent(self):
        return self.versions[0][1].get("parent", {}).get("index")

    @property
    def has_four_eyes(self):
        return self.rules_on(self.through)["governance"]["four_eyes"]

    def rules_on(self, day):
        return next(rules for effective, rules in reversed(self.versions) if effective <= day)

    def is_live(self, day):
        return day >= (self.rules_on(day)["live_date"] or "")

    def levels(self):
        return {day: figures[0] for (day, what), figures in self.published.items() if what == "level"}

    def decided(self, topic):
        return [event for event in self.decisions if event.topic == topic]


@dataclass
class Proposal:
    proposer: str
    for_a_second_operator: bool
    replaces_a_key: bool
    votes: dict = field(default_factory=dict)
    status: str = "open"


class Record:
    def __init__(self, store):
        self._database = sqlite3.connect(store)
        self._head = self._database.execute("SELECT max(id) FROM events").fetchone()[0]
        self.indices, self.proposals = {}, {}
        self.keys_required = False

    def close(self):
        self._database.close()

    def news(self):
        """The events recorded since the last call."""
        query = "SELECT id, originator_id, topic, actor, state FROM events WHERE id > ? ORDER BY id"
        events = [Event(*row) for row in self._database.execute(query, (self._head,))]
        self._head += len(events)
        return events

    def running(self):
        return [name for name, index in self.indices.items() if not index.ended]

    def open_proposals(self):
        return [number for number, proposal in self.proposals.items() if proposal.status == "open"]

    def fold(self, event):
        match event.topic:
            case "IndexDefined":
                self.indices[event.index] = Index([("", event["rules"])], decisions=[event])
            case "ProposalOpened":
                act, second = event["act"], event["committees"] == ["a second operator"]
                one_key = act["act"] == "membership" and len(act["keys"]) == 1
                self.proposals[event["number"]] = Proposal(event.actor, second, one_key)
            case "CommitteeFormed" | "CommitteeChanged":
                self.keys_required = event["committee"]["requires_keys"]
            case "VoteCast":
                self.proposals[event["number"]].votes[event.actor] = event["choice"]
            case "ConflictDeclared":
                self.proposals[event["number"]].votes[event.actor] = "conflict"
            case "ProposalClosed":
                self.proposals[event["number"]].status = event["status"]
            case _ if event.index:
                _fold(self.indices[event.index], event)


def _fold(index, event):
    day = event.get("day")
    match event.topic:
        case "PriceFixed":
            index.published[day, "level"] = (event["exact"], event["daily_return"])
            index.first.setdefault(day, event["exact"])
            index.through = day
        case "LevelWithheld":
            index.through = day
        case "SelectionPerformed":
            dates = f"selection of {event['selection_day']} for {event['rebalance_day']}"
            index.published[day, dates] = (*event["holdings"]["ids"], *event["holdings"]["par"])
        case "RebalanceApplied":
            held, legs = event.get("holdings", {}), event.get("basket", {}).get("legs", ())
            weights = [figure for leg in legs for figure in (leg["contract"], leg["weight"])]
            index.published[day, "holdings"] = (*held.get("ids", ()), *held.get("par", ()), *weights)
        case "CorrectionIssued" if event["treatment"] == "restate":
            index.published = {key: figures for key, figures in index.published.items() if key[0] < day}
            index.through = event["resume"]["day"] if event["resume"] else ""
        case "MethodologyChanged":
            index.versions.append((day, event["rules"]))
            index.decisions.append(event)
        case "IndexTerminated" | "IndexRetired":
            index.ended = True
            index.decisions.append(event)
        case _ if "calculation" not in event:
            index.decisions.append(event)
