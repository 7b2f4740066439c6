from itertools import count

import pytest
from methodologies.worked import build, check_explanations, same_results

import indexledger


@pytest.fixture
def new_ledger(tmp_path):
    opened, numbers = [], count()

    def new():
        opened.append(indexledger.open(tmp_path / f"{next(numbers)}.db", actor="operator"))
        return opened[-1]

    yield new
    for ledger in opened:
        ledger.close()


@pytest.fixture
def proven(new_ledger):
    """Run some indices, prove what must hold of every index, and return the ledger.

    Run day by day, learning of each corporate action only on its date, they give the same bits as in one
    go. They replay, and each day's contributions add up to its return.
    """

    def prove(inputs, base, **indices):
        at_once = build(new_ledger(), inputs, base, indices)
        at_once.run()
        daily = build(new_ledger(), inputs | {"actions": []}, base, indices)
        days = sorted({f"{day:%F}" for index in indices for day in at_once.levels(index)["date"]})
        for before, day in zip(["", *days], days, strict=False):
            news = [action for action in inputs.get("actions", []) if before < action["date"] <= day]
            build(daily, {"actions": news}, base, {}).run(to=day)
        same_results(at_once, daily, indices)
        assert set(at_once.replay()["status"]) == {"identical"}
        for index in indices:
            check_explanations(at_once, index)
        return at_once

    return prove
