"""An operator who knows the true market, and otherwise does only what the messages say."""

import re
import shlex

from .invariants import BrokenError, require
from .known import Change
from .people import voters_on
from .world import BASE, NOTES, TERMS, plus, true_rows

_COMMAND = re.compile(r"`indexledger ([^`]+)`")
_ROUNDS = 40


def recover(desk):
    """Each round runs, and takes the first piece of advice that has not been tried on the same message."""
    tried = set()
    settle_proposals(desk)
    if any(index.decided("IndexSuspended") for index in desk.record.indices.values()):
        for row in desk.do("indices").to_dict("records"):
            if row["state"] == "suspended":
                _follow(desk, row["id"], [row["waits_for"]], tried)
    for _ in range(_ROUNDS):
        said = {row["index"]: [row["message"]] for row in desk.run()}
        if not (behind := [name for name in desk.record.running() if is_behind(desk, name)]):
            running = [desk.record.indices[name] for name in desk.record.running()]
            withheld = [index.through not in index.levels() for index in running if index.through]
            desk.tally.update("up to date" + ", but under a decision to withhold" * w for w in withheld)
            return
        for row in desk.do("indices").to_dict("records"):
            require(row["state"] != "due", "status", f"{row['id']} is due, though it was just run")
            said[row["id"]] = [str(row["waits_for"]), *row["attention"], *said.get(row["id"], ())]
        followed = [_follow(desk, name, said[name], tried) for name in _roots(desk, behind)]
        if not any(followed):
            break
    raise BrokenError("dead end", "; ".join(f"{name} is told {said[name]}" for name in behind))


def is_behind(desk, name):
    index = desk.record.indices[name]
    rules = index.versions[0][1]
    due = desk.known.open_days(plus(desk.today, -10), desk.today)[-1]
    # A history that starts early is calculated only once its base date has come, and so are its children.
    parent = desk.record.indices[index.parent].versions[0][1] if index.parent else {}
    if parent.get("start_date") and parent["base_date"] > desk.today:
        return False
    return rules["base_date"] <= desk.today and index.through < due


def settle_proposals(desk):
    """Members approve. What too few of them can vote on is withdrawn."""
    for number in desk.record.open_proposals():
        proposal = desk.record.proposals[number]
        for member in voters_on(proposal):
            if proposal.status == "open" and member not in (proposal.proposer, *proposal.votes):
                desk.do("committee.vote", number, "approve", actor=member)
        if proposal.status == "open":
            desk.do("committee.withdraw", number, reason="No quorum", actor=proposal.proposer)


def _roots(desk, behind):
    """An index that waits for its parent is looked at once the parent is up to date."""
    return [name for name in behind if desk.record.indices[name].parent not in behind]


def _follow(desk, name, messages, tried, refused=None):
    """Whether any command was there to try. The advice in a refusal is followed in turn."""
    for message in messages:
        for command in _COMMAND.findall(message):
            if (message, command) in tried:
                continue
            tried.add((message, command))
            if filled := _filled(desk, name, shlex.split(command), refused):
                words, change = filled
                desk.tally[f"advice: {' '.join(w for w in words[:2] if w.replace('-', '').isalpha())}"] += 1
                desk.type(words, change=change)
                if desk.error is None:
                    settle_proposals(desk)
                    return True
                if _follow(desk, name, [desk.error], tried, change):
                    tried.remove((message, command))  # what stood in its way is gone
                    return True
    return False


def _filled(desk, name, words, refused):
    """The command with its blanks filled in, and the rows of its file. None if it does not apply."""
    change, path = None, desk.store.with_name("advised.csv")
    if words[:2] == ["price", "override"] or "KIND" in words:
        return None  # the true input comes in a file, once a message asks for it
    if words[:2] == ["price", "reject"]:  # which is advised only "if it is wrong"
        change = desk.known.rejection(*words[2:4])
        if not change or all(row in true_rows(change.kind) for row in change.rows):
            return None
    if "FILE" in words:
        kind, known = words[1], desk.known
        if "--withdraw" in words:
            change = Change(kind, known.untrue(kind, desk.today), withdraw=True)
        elif refused and refused.kind == kind and words[0] == "correct":
            change = refused
        else:
            change = Change(kind, known.lacking(kind, desk.today) or known.mended(kind, desk.today))
        if not change.rows:
            return None
        change.frame().to_csv(path, index=False)
    index = desk.record.indices[next((word for word in words if word in desk.record.indices), name)]
    coming = max([plus(index.through or desk.today, 1), *(e["day"] for e in index.decided("IndexSuspended"))])
    blanks = {"FILE": str(path), "TEXT": "As advised", "DATE": coming, "ID": name}
    troubled = {row["id"] for row in desk.known.of("actions")}
    sound = [s for s in reversed(NOTES) if (s,) in desk.known.rows["securities"] and s not in troubled]
    blanks["SECURITY"] = next((security for security in sound if TERMS[security][2] < BASE), "FIVE")
    return [blanks.get(word, word) for word in words], change
