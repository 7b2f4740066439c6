"""Whole stories on the command line, with Mirae's index on the synthetic market."""

import pytest

import indexledger
from support.cli import Cli
from support.markets import BASE, fill, heaviest, price, small_market

INDEX, BAD_DAY = "mirae-ust-3-5", "2024-02-29"


class Office(Cli):
    """Calculated through 2024-03-15 under a committee. `right.csv` takes a point off a rebalance's price."""

    def __init__(self, store, folder):
        super().__init__(store)
        with indexledger.open(store, actor="operator") as ledger:
            fill(ledger).define(INDEX, base_date=BASE)
            ledger.run(to="2024-03-15")
            self.security, bid = heaviest(ledger, INDEX, "2024-02-28")
        prices = small_market()["prices"]
        bid = prices[(prices["date"] == BAD_DAY) & (prices["id"] == self.security)]["bid"].item()
        self.right, self.right_bid = folder / "right.csv", round(bid - 1, 6)
        price(BAD_DAY, self.security, self.right_bid).to_csv(self.right, index=False)
        self(
            "committee", "create", "--member", "chair", "--member", "risk", "--member", "legal", "--quorum", 2
        )

    def csv(self, *arguments):
        return self(*arguments, "--format", "csv").rows

    def levels(self, *view):
        return {row["date"]: float(row["exact"]) for row in self.csv("levels", INDEX, *view)}

    def vote(self, choice, *members):
        return [self("committee", "vote", 1, choice, actor=member) for member in members][-1]

    def status(self):
        return [(row["id"], row["status"]) for row in self.csv("committee", "proposals")]

    def audit(self):
        self("replay")
        self("verify")


@pytest.fixture
def office(store, tmp_path):
    return Office(store, tmp_path)


def test_a_late_correction_is_voted_through(any_store, tmp_path):
    office = Office(any_store, tmp_path)
    before = office.levels()
    proposed = office("correct", "prices", office.right, "--reason", "a point too high", code=3)
    assert "committee vote 1 approve" in proposed.err
    shown = office("committee", "show", 1, "--format", "json").json
    assert [(row["id"], row["new"]) for row in shown["inputs"]] == [(office.security, office.right_bid)]

    office.vote("approve", "chair")
    assert (office.status(), office.levels()) == ([("1", "open")], before)
    office.vote("approve", "risk")
    assert office.status() == [("1", "executed")]

    after = office.levels()
    assert {row["date"]: row["new_exact"] for row in shown["levels"]} == {
        day: level for day, level in after.items() if level != before[day]
    }
    with indexledger.open(tmp_path / "right.db", actor="operator") as clean:
        fill(clean).load("prices", office.right)
        clean.define(INDEX, base_date=BASE)
        clean.run(to="2024-03-15")
        assert list(after.values()) == clean.levels(INDEX)["exact"].tolist()
    assert office.levels("--view", "first") == before != after
    office.audit()


def test_a_rejected_correction_changes_nothing(office):
    before = office.levels()
    office("correct", "prices", office.right, "--reason", "a point too high", code=3)
    assert "rejected" in office.vote("reject", "chair", "legal").out
    assert (office.status(), office.levels(), office.csv("corrections")) == ([("1", "rejected")], before, [])
    assert "already rejected" in office("committee", "vote", 1, "approve", actor="risk", code=2).err
    assert "indexledger correct" in office("load", "prices", office.right, code=2).err
    office.audit()


def test_the_band_changes_from_a_future_month(office, tmp_path):
    change = [INDEX, "--set", "eligibility.max_term=7y", "--effective", "2024-05-01", "--reason", "wider"]
    proposed = office("committee", "change-methodology", *change, code=3)
    assert "eligibility.max_term 5y 7y" in " ".join(proposed.out.split())
    office.vote("approve", "risk", "legal")
    office("run")

    with indexledger.open(tmp_path / "twins.db", actor="operator") as twins:
        fill(twins).define(INDEX, id="old", base_date=BASE)
        twins.define(INDEX, id="new", base_date="2024-04-30", settings={"eligibility.max_term": "7y"})
        twins.run()
        old, new = (twins.levels(index)["exact"].tolist() for index in ("old", "new"))
    levels = office.levels()
    before = [level for day, level in levels.items() if day <= "2024-04-30"]
    assert before == old[: len(before)]
    assert list(levels.values())[len(before) - 1 :] == pytest.approx([before[-1] * x / 1000 for x in new])

    maturity = small_market()["securities"].set_index("id")["maturity_date"].astype(str)
    longest = {
        day: max(maturity[row["id"]] for row in office.csv("constituents", INDEX, day))
        for day in ("2024-04-29", "2024-04-30")
    }
    assert longest["2024-04-29"] < "2029-04-01" < "2030-05-01" < longest["2024-04-30"] < "2031-05-01"
    office.audit()


def test_a_challenge_ends_in_a_correction(office):
    before = office.levels()
    challenge = ["--by", "a fund", "--index", INDEX, "--security", office.security, "--date", BAD_DAY]
    assert office("committee", "complain", "It traded lower", *challenge).out == "1\n"
    assert "someone else" in office("committee", "investigate", 1, "All is well", code=2).err
    office("committee", "investigate", 1, "The vendor agrees", actor="legal")
    office("correct", "prices", office.right, "--reason", "challenged", "--complaint", 1, code=3)
    office.vote("approve", "chair", "risk")
    office("committee", "answer", 1, "Restated", "--upheld", actor="legal")

    (row,) = office.csv("committee", "complaints")
    assert (row["status"], row["investigator"], row["correction"]) == ("upheld", "legal", "1")
    assert office.levels()[BAD_DAY] < before[BAD_DAY]
    office.audit()


def test_a_terminated_index_stops_and_stays_auditable(office):
    office("define", "ust-broad", "--base-date", BASE)
    ending = ["--reason", "nobody uses it", "--successor", "ust-broad"]
    assert "30 days' notice" in office("committee", "terminate", INDEX, "2024-03-28", *ending, code=2).err
    office("committee", "terminate", INDEX, "2024-04-30", *ending, code=3)
    office.vote("approve", "chair", "risk")
    office("run")
    office("run", INDEX)

    last = office.csv("levels", INDEX)[-1]
    assert (last["date"], office.csv("levels", "ust-broad")[-1]["date"]) == ("2024-04-30", "2024-06-28")
    with indexledger.open(office.store, actor="operator") as ledger:
        final = ledger.notice(ledger.notices(INDEX, kind="termination")["id"].iloc[-1].item()).facts
    assert (final["final_level"], final["successor"]) == (last["level"], "ust-broad")
    assert office.csv("constituents", INDEX, "2024-04-15")
    assert "terminated" in office("committee", "suspend", INDEX, "2024-05-15", "--reason", "x", code=2).err
    office.audit()
