"""Notices and the pack."""

import re
from html.parser import HTMLParser

import pytest

from indexledger.application.views.notices import KINDS
from indexledger.domain.errors import InputError, NotFoundError
from indexledger.domain.ledger.decisions import IndexSuspended
from support.cli import Cli
from support.markets import price

from .desk import Desk, bid, by_hand, changed

HOSTILE = '<script>alert(1)</script> | [link](https://example.com) "><img src=x>\n# {{ 7 * 7 }}'
EFFECTS = {
    "restatement": "CorrectionIssued",
    "correction": "CorrectionIssued",
    "calendar": "CorrectionRecorded",
    "disruption": "DisruptionConfirmed",
    "methodology-change": "MethodologyChanged",
    "discretion": "DiscretionExercised",
    "extraordinary-rebalance": "RebalanceOrdered",
    "annual-review": "MethodologyReviewed",
    "suspension": "IndexSuspended",
    "resumption": "IndexResumed",
    "termination": "TerminationAnnounced",
    "consultation": "ConsultationOpened",
}


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """One decision of every kind in March, and a complaint that is answered in April."""
    desk = Desk(str(tmp_path_factory.mktemp("busy") / "ledger.db"))
    desk.on("2024-03-15")
    ledger, committee = desk.start().govern().operator, desk.committee
    closing = price("2024-06-12", "", 0)[["date"]].assign(calendar="XSIF", status="closed")
    for propose in (
        desk.correct,
        lambda: desk.correct("2024-02-15", treatment="prospective"),
        lambda: ledger.correct("calendars", closing, reason="a day of mourning"),
        lambda: ledger.declare_disruption("x", "2024-03-20", "2024-03-20", reason="the feed is down"),
        lambda: committee.change_methodology(
            "x", "2024-05-01", settings={"weighting.cap": 0.4}, reason="a cap"
        ),
        lambda: committee.discretion("x", "2024-03-18", "2024-03-31", exclude="D", reason=HOSTILE),
        lambda: committee.rebalance("x", "2024-04-03", reason="to bring D back"),
        lambda: committee.review("x", reason="the rules still fit"),
        lambda: committee.suspend("x", "2024-04-08", reason="no market"),
        lambda: committee.resume("x", "2024-04-10", reason="trading again"),
        lambda: committee.terminate("x", "2024-05-31", reason="unused"),
        lambda: committee.consult("x", HOSTILE, "2024-03-29", reason="users asked"),
    ):
        desk.approve(propose())
    ledger.override_price("2024-03-19", "A", 90.7, reason="a typo")
    committee.complain(HOSTILE, complainant="<b>a fund</b>")
    desk.as_("legal").committee.declare_conflict(
        committee.review("x", reason="again").proposal, reason="wrote it"
    )
    desk.on("2024-04-10")
    ledger.run()
    desk.as_("legal").committee.investigate(1, "unfounded")
    desk.vote(13, "approve", "chair")
    yield desk
    desk.close()


def first(desk, kind):
    return desk.operator.notices(kind=kind)["id"].iloc[0].item()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_notice_comes_as_markdown_and_json(busy, kind, request):
    if kind == "retirement":  # it would end the index that the other tests share
        busy = request.getfixturevalue("alone")
        busy.operator.retire("x", reason="a mistake")
    cli, number = Cli(busy.store), first(busy, kind)
    data, text = cli("notice", number, "--format", "json").json, cli("notice", number).out
    assert (data["id"], data["kind"], data["indices"]) == (number, kind, ["x"])
    assert text.startswith("# ")
    assert f"- **Kind:** {kind}\n" in text


@pytest.mark.parametrize(("kind", "effect"), EFFECTS.items())
def test_a_notice_is_recorded_after_the_vote_and_before_its_effect(busy, kind, effect):
    trail = busy.operator.trail().set_index("event")
    act = trail[trail["recorded_at"] == trail["recorded_at"][first(busy, kind)]]["type"].tolist()
    assert act[:3] == ["VoteCast", "ProposalClosed", "NoticePublished"]
    assert effect in act[3:]


def test_a_restatement_gives_levels_before_and_after_but_no_prices(busy):
    notice = busy.operator.notice(first(busy, "restatement"))
    levels, day = notice.tables["levels"].set_index("date"), "2024-02-29"
    after = by_hand("2024-03-15", bid=changed({(day, "B"): bid(day, "B") + 1})).expected[day]
    assert levels.loc[day, ["old_level", "new_level"]].tolist() == [
        f"{by_hand(day).expected[day]:.4f}",
        f"{after:.4f}",
    ]
    assert "inputs" not in notice.tables


def test_a_rebalance_is_announced_from_its_selection_day(desk):
    desk.approve(desk.committee.discretion("x", "2024-03-18", "2024-03-31", exclude="D", reason="cornered"))

    def announced(through):
        desk.operator.run(to=through)
        listing = desk.operator.notices("x", "2024-03-01", kind="rebalance")
        return [desk.operator.notice(number) for number in listing["id"].tolist()]

    assert announced("2024-03-21") == []
    (march,) = announced("2024-03-22")
    assert march.tables["deletions"][["id", "reason"]].to_numpy().tolist() == [
        ["D", "excluded by discretion"]
    ]
    april = announced("2024-04-24")[1]
    assert (april.tables["additions"]["id"].tolist(), len(april.tables["deletions"])) == (["D"], 0)

    desk.approve(desk.correct("2024-03-28"))
    superseded = [
        desk.operator.notice(n.facts["id"]).facts["superseded_by_correction"] for n in (march, april)
    ]
    assert superseded == [None, 1]


def test_only_notices_are_notices(busy):
    with pytest.raises(NotFoundError, match="no notice 1"):
        busy.operator.notice(1)
    with pytest.raises(InputError, match="the kinds are rebalance"):
        busy.operator.notices(kind="rebalances")


def test_markup_in_a_notice_stays_text(busy):
    text = Cli(busy.store)("notice", first(busy, "discretion")).out
    (line,) = [line for line in text.splitlines() if "alert" in line]
    assert not re.search(r"(?<!\\)[<\[|#]", line)
    assert line.replace("\\", "") == "- **Reason:** " + " ".join(HOSTILE.split())


class Pack(HTMLParser):
    def __init__(self, desk, folder, *period):
        super().__init__()
        self.tags, self.attributes, self.sections, self._tag = set(), set(), {}, ""
        Cli(desk.store)("committee", "pack", folder / "pack.html", "--from", period[0], "--to", period[1])
        self.feed((folder / "pack.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= set(dict(attrs))
        self._tag = tag

    def handle_data(self, data):
        if self._tag == "h2" and data.strip():
            self.sections[data.lower()] = ""
        elif self.sections:
            self.sections[list(self.sections)[-1]] += data + " "


def test_the_pack_stands_alone_and_keeps_hostile_text_as_text(busy, tmp_path):
    pack = Pack(busy, tmp_path, "2024-03-01", "2024-03-31")
    assert not pack.tags & {"script", "img", "link", "b", "iframe"}
    assert "src" not in pack.attributes
    for section, text in {
        "verification": "No fault",
        "proposals": "weighting.cap: from unset to 0.4",
        "votes": "chair",
        "conflicts of interest": "wrote it",
        "notices": HOSTILE,
        "corrections": "the vendor's price was wrong",
        "restatements": "prospective",
        "disruptions": "the feed is down",
        "price reviews": "overridden",
        "consultations": HOSTILE,
        "complaints": "<b>a fund</b>",
    }.items():
        assert text in pack.sections[section]


def test_the_pack_has_what_moved_in_its_period_and_no_more(busy, tmp_path):
    sections = Pack(busy, tmp_path, "2024-04-01", "2024-04-30").sections
    assert "unfounded" in sections["complaints"]
    assert "Annual review" in sections["proposals"]
    assert "Termination" not in sections["proposals"]
    assert [sections[name].strip() for name in ("corrections", "disruptions")] == ["None.", "None."]


def test_the_pack_reports_a_failed_verification(desk, tmp_path):
    with desk.operator._connection.writing() as session:
        session.record("index/x", IndexSuspended(day="2024-04-01", reason="mine"))
    assert "without a vote" in Pack(desk, tmp_path, "2024-01-01", "2024-01-02").sections["verification"]
