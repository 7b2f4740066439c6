"""What must hold after every command. The rules of authority are written again here, from the manual."""

from copy import copy
from dataclasses import dataclass
from math import isclose

from .world import FIRST, LAST, plus

QUORUM = 2
_CORRECTING = ("correct ", "recalculate", "reject_price", "override_price", "price reject", "price override")
_OF_A_STALE_VOTE = {"VoteCast", "ConflictDeclared", "ProposalClosed", "DisruptionEnded", "ActSigned"}
_JUDGEMENTS = {
    "MethodologyChanged",
    "DiscretionExercised",
    "RebalanceOrdered",
    "IndexSuspended",
    "IndexResumed",
    "TerminationAnnounced",
    "DisruptionConfirmed",
    "DisruptionReviewed",
}


class BrokenError(AssertionError):
    def __init__(self, invariant, detail):
        super().__init__(f"{invariant}: {detail}")
        self.invariant = invariant


def require(condition, invariant, detail):
    if not condition:
        raise BrokenError(invariant, detail)


@dataclass(frozen=True)
class Step:
    command: str
    refused: bool
    status: str | None = None
    dry_run: bool = False


def same(one, other):
    """Figures that agree to a part in 10^11; a return, being near zero, to that much of the level."""
    if one is None or other is None or len(one) != len(other):
        return False
    return all(
        a == b if str in (type(a), type(b)) else isclose(a, b, rel_tol=1e-11, abs_tol=1e-11)
        for a, b in zip(one, other, strict=True)
    )


def levels_shown(ledger, name, **view):
    levels = ledger.levels(name, **view)
    return {f"{day:%F}": exact for day, exact in zip(levels["date"], levels["exact"], strict=True)}


def _executes(events):
    return any(event.topic == "ProposalClosed" and event["status"] == "executed" for event in events)


class Auditor:
    def __init__(self, desk):
        self.desk, self.record = desk, desk.record
        self.covered = None  # by the committee: None before there is one, and () for every index
        self._open_days = set(desk.known.open_days(FIRST, LAST))

    def governs(self, name):
        return self.covered is not None and (not self.covered or name in self.covered)

    def check(self, step, events):
        self._nothing_recorded_in_vain(step, events)
        self._signed_where_required(events)
        watching = [name for name in self.record.running() if self.record.indices[name].has_four_eyes]
        before = {name: copy(index) for name, index in self.record.indices.items()}
        for index in before.values():
            index.published = dict(index.published)
        for event in events:
            self.record.fold(event)
        voted = self._carried_by_vote(events)
        self._seen_by_four_eyes(watching, events)
        for name in dict.fromkeys(event.index for event in events if event.index):
            own, index = [event for event in events if event.index == name], self.record.indices[name]
            require(index.through <= self.desk.today, "future", f"{name} has a level for {index.through}")
            if name in before:
                self._changes_had_authority(step, name, before[name], voted, events)
            if self.governs(name) and not voted:
                self._no_judgement_alone(name, own)
            if any(event.topic == "CorrectionIssued" for event in own):
                self.publications_stand(name)
        if any(event.topic == "InputsRecorded" and event["kind"] == "calendars" for event in events):
            self._days_to_come_moved_by_vote(voted)

    def publications_stand(self, name):
        index, ledger = self.record.indices[name], self.desk.ledger()
        first = levels_shown(ledger, name, view="first")
        require(first == index.first, "first publications", f"those of {name} have changed")
        require(levels_shown(ledger, name) == index.levels(), "levels", f"those of {name} are not the log's")

    def _nothing_recorded_in_vain(self, step, events):
        topics = {event.topic for event in events}
        if any(event.topic == "ProposalClosed" and event["status"] == "stale" for event in events):
            topics -= _OF_A_STALE_VOTE
        if step.refused or step.dry_run or step.status == "unchanged":
            require(not topics, "refusal", f"it recorded {sorted(topics)}")

    def _carried_by_vote(self, events):
        passed = [e["number"] for e in events if e.topic == "ProposalClosed" and e["status"] == "executed"]
        passed = [self.record.proposals[number] for number in passed]
        for proposal in passed:
            votes = [choice for member, choice in proposal.votes.items() if member != proposal.proposer]
            ayes, noes = votes.count("approve"), votes.count("reject")
            needed = 1 if proposal.for_a_second_operator or proposal.replaces_a_key else QUORUM
            require(ayes + noes >= needed and ayes > noes, "authority", f"passed with {proposal.votes}")
        return any(not proposal.for_a_second_operator for proposal in passed)

    def _signed_where_required(self, events):
        """Each signature says where its act began, so together they must leave no gap."""
        if self.record.keys_required and events:
            signed = {p for e in events if e.topic == "ActSigned" for p in range(e["first"], e.position + 1)}
            unsigned = [event.topic for event in events if event.position not in signed]
            require(not unsigned, "keys", f"{unsigned} went unsigned")

    def _seen_by_four_eyes(self, watching, events):
        for event in events if watching and not _executes(events) else ():
            reviewed = event.topic == "PriceReviewed" and event["kind"] == "prices"
            corrected = event.topic == "CorrectionIssued" and event.index in watching
            require(not (reviewed or corrected), "four eyes", f"{event.topic} with no second person")

    def _changes_had_authority(self, step, name, before, voted, events):
        old, now = before.published, self.record.indices[name]
        new = {key: figures for key, figures in now.published.items() if key[0] <= before.through}
        if not (moved := sorted(key for key in old | new if not same(old.get(key), new.get(key)))):
            return
        what = f"the {moved[0][1]} of {name} on {moved[0][0]} moved"
        correcting = step.command.startswith(_CORRECTING)
        require(correcting or _executes(events), "authority", f"{what} with no correction")
        require(any(e.topic == "NoticePublished" for e in events), "authority", f"{what} with no notice")
        if voted or not self.governs(name):
            return
        limits, latest = before.rules_on(before.through)["corrections"], max(before.levels())
        age = len(self.desk.known.open_days(plus(moved[0][0], 1), latest))
        require(not before.ended, "authority", f"{what} with no vote, after its end")
        require(age <= limits["window_days"], "authority", f"{what} with no vote, {age} days on")
        for key in moved:
            require(
                key[1] == "holdings" or (key in old and key in new),
                "authority",
                f"the {key[1]} of {name} on {key[0]} {'went' if key in old else 'appeared'} with no vote",
            )
            if key[1] == "level" and limits["max_bp"]:
                size = 1e4 * abs(new[key][0] / old[key][0] - 1)
                require(size <= limits["max_bp"], "authority", f"{what} {size:.1f} bp with no vote")

    def _no_judgement_alone(self, name, events):
        index = self.record.indices[name]
        for event in events:
            alone = event.topic in _JUDGEMENTS
            if event.topic == "CorrectionIssued":
                alone = event["treatment"] == "prospective"
            elif event.topic == "IndexRetired":
                alone = any(map(index.is_live, index.first))
            elif event.topic == "DisruptionDeclared" and not event["awaiting_committee"]:
                alone = not event["automatic"] or index.is_live(event["day"])
            require(not alone, "authority", f"{event.topic} on {name} with no vote")

    def _days_to_come_moved_by_vote(self, voted):
        """Opening or closing one moves the dates that an index has announced."""
        before, self._open_days = self._open_days, set(self.desk.known.open_days(FIRST, LAST))
        for name in () if voted else filter(self.governs, self.record.running()):
            through = self.record.indices[name].through
            moved = sorted(day for day in before ^ self._open_days if through and day > through)
            require(not moved, "authority", f"{moved} opened or closed for {name} with no vote")
