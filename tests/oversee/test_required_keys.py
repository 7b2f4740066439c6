import re
from datetime import date, timedelta

import pytest

from indexledger.application.operate.delegate import delegated
from indexledger.application.operate.run import run
from indexledger.domain.calculation.driver import calculate
from indexledger.domain.errors import InputError, RefusedError
from indexledger.domain.ledger.committees import COMMITTEES, KeyRegistered, key_statement
from indexledger.domain.ledger.public import COMPLAINTS, ComplaintLodged
from indexledger.domain.ledger.signatures import SIGNATURES, act_statement
from indexledger.infrastructure.signing import KeySigner
from support import tiny
from support.cli import Cli
from support.markets import price

from .desk import MEMBERS, by_hand

OPERATING = [
    lambda ledger: ledger.load("prices", price("2024-07-01", "A", 91.0)),
    lambda ledger: ledger.define("ust-tips", base_date="2024-01-31"),
    lambda ledger: ledger.run(),
    lambda ledger: ledger.run(jobs=2),
    lambda ledger: ledger.correct("prices", price("2024-03-15", "A", 91.0), reason="recent, so no vote"),
    lambda ledger: ledger.accept_price("2024-03-18", "A", reason="seen"),
]
COMPLAINT = ComplaintLodged(
    number=1, complainant="a fund", text="high", index=None, security=None, day=None, price=None
)


def complain(session):
    session.record(COMPLAINTS, COMPLAINT)


def test_only_those_admitted_record_anything_and_only_with_their_key(keyed, new_key):
    proposing = [
        lambda ledger: ledger.committee.review("x", reason="fit"),
        lambda ledger: ledger.committee.complain("wrong"),
        lambda ledger: ledger.committee.change(add="visitor", reason="to admit myself"),
    ]
    for ledger, why in (
        (keyed.as_("visitor", new_key("visitor")), "has not admitted visitor"),
        (keyed.as_("visitor", keyed.keys["chair"]), "has not admitted visitor"),
        (keyed.as_("OPERATOR"), "none was given"),
        (keyed.as_("operator", keyed.keys["chair"]), "key given is another"),
    ):
        for act in OPERATING + proposing:
            with keyed.refuses(why):
                act(ledger)
    assert len(keyed.as_("visitor").levels("x")) == 32


def test_a_member_proposes_and_votes_but_does_not_operate(keyed):
    for act in OPERATING:
        with keyed.refuses("admitted as a member, and this is for an operator"):
            act(keyed.as_("legal"))
    keyed.approve(
        keyed.as_("legal").declare_disruption("x", "2024-03-18", treatment="carry", reason="outage")
    )
    keyed.as_("legal").committee.complain("wrong")
    proposed = keyed.correct()
    with keyed.refuses("not a member"):
        keyed.vote(proposed.proposal, "approve", "deputy")
    keyed.approve(proposed)
    assert keyed.is_sound()


def test_every_act_is_followed_by_its_signature(keyed):
    start = keyed.events()
    keyed.operator.run(to="2024-03-19")
    keyed.operator.run(to="2024-03-19")
    trail = keyed.operator.trail().query(f"event > {start}")
    assert trail["type"].tolist() == ["PriceFixed", "PriceFixed", "ActSigned"]
    assert trail["details"].iloc[-1]["first"] == start + 1
    assert keyed.levels() == by_hand("2024-03-19")


def test_a_ledger_that_does_not_ask_for_keys_has_no_signed_acts(desk, keys):
    desk.as_("chair", keys["chair"]).run(to="2024-03-19")
    assert desk.operator.trail(types="ActSigned").empty


def test_keys_are_required_by_a_vote_that_is_signed_with_the_keys_it_names(desk, new_key):
    earlier = desk.as_("an alias of chair").committee.review("x", reason="fit")
    made = {name: new_key(name) for name in (*MEMBERS, "operator")}
    named = {name: key.with_suffix(".pub") for name, key in made.items()}
    asked = desk.committee.change(
        require_keys=True, add_operators="operator", public_keys=named, reason="audit"
    )
    assert asked.tables["keys"]["roles"].tolist() == ["member"] * 3 + ["operator"]
    for key in (None, made["risk"]):
        with desk.refuses("names a key for chair"):
            desk.as_("chair", key).committee.vote(asked.proposal, "approve")
    desk.keys = made
    desk.approve(asked)
    with desk.refuses("none was given"):
        desk.operator.run()
    assert "before keys were required" in desk.agenda()["proposal 1"]["about"]
    with pytest.raises(RefusedError, match="closed as stale"):
        desk.vote(earlier.proposal, "approve", "chair")
    assert desk.is_sound()


def test_a_key_that_someone_registered_is_not_adopted_unless_named(desk, keys, new_key):
    named = {"operator": new_key("operator").with_suffix(".pub")}
    with desk.refuses("give one for chair, risk, legal", InputError):
        desk.committee.change(require_keys=True, add_operators="operator", public_keys=named, reason="audit")


@pytest.mark.parametrize(
    ("founder", "members", "quorum", "operators", "unnamed", "why"),
    [
        ("visitor", MEMBERS, 2, ["operator"], "", "neither a member nor an operator"),
        ("chair", MEMBERS, 2, [], "", "no operator"),
        ("chair", MEMBERS, 2, ["operator"], "legal", "give one for legal"),
        ("chair", MEMBERS, 3, ["operator"], "", "below its number of members"),
        ("chair", ["chair", "risk"], 1, ["risk"], "", "at least three people"),
        ("CHAIR", MEMBERS, 2, ["operator"], "", "none was given"),
    ],
)
def test_keys_cannot_be_required_so_as_to_lock_people_out(
    alone, new_key, founder, members, quorum, operators, unnamed, why
):
    alone.keys = {name: new_key(name) for name in {*members, *operators} - {unnamed}}
    with alone.refuses(why, (InputError, RefusedError)):
        alone.as_(founder).committee.create(
            members, quorum, require_keys=True, operators=operators, public_keys=alone.public_keys()
        )


def test_nor_can_a_later_change_lock_them_out(keyed, new_key):
    fresh = {name: new_key(f"new {name}").with_suffix(".pub") for name in ("chair", "risk")}
    for change, why in (
        ({"remove_operators": ["operator", "deputy"]}, "no operator"),
        ({"remove": "legal"}, "below its number"),
        ({"revoke_keys": ["chair", "risk"]}, "too few people would keep"),
        ({"public_keys": fresh}, "too few people would keep"),
    ):
        with keyed.refuses(why):
            keyed.committee.change(reason="rotation", **change)


def test_one_key_is_one_person_for_good(keyed, new_key):
    chairs = keyed.public_keys()["chair"]
    with keyed.refuses("one key is one person"):
        keyed.committee.change(add_operators="alias", public_keys={"alias": chairs}, reason="to propose")
    new = new_key("new").with_suffix(".pub")
    with keyed.refuses("one key is one person"):
        keyed.committee.change(add=["a", "b"], public_keys={"a": new, "b": new}, reason="two votes")
    with keyed.refuses("the committee names each one"):
        keyed.as_("chair").committee.register_key(new)
    keyed.committee.change(public_keys={"chair": new}, reason="a new laptop")
    keyed.vote(1, "approve", "risk", "legal")
    with keyed.refuses("one key is one person"):
        keyed.committee.change(add_operators="alias", public_keys={"alias": chairs}, reason="to propose")


def test_a_proposer_is_the_same_person_in_every_role(keyed):
    keyed.approve(keyed.committee.change(add_operators="Legal", reason="cover"))
    assert keyed.committee.people().set_index("name")["roles"]["Legal"] == ["member", "operator"]
    proposed = keyed.as_("LEGAL", keyed.keys["legal"]).committee.review("x", reason="fit")
    with keyed.refuses("cannot vote on it"):
        keyed.vote(proposed.proposal, "approve", "legal")


def test_an_operator_who_is_removed_records_nothing_more(keyed):
    keyed.approve(keyed.committee.change(remove_operators="deputy", reason="left"))
    with keyed.refuses("has not admitted deputy"):
        keyed.as_("deputy").run()
    with keyed.refuses("give one for deputy", InputError):
        keyed.committee.change(add_operators="deputy", reason="back")


@pytest.mark.parametrize("lost", ["legal", "operator"])
def test_a_lost_key_is_replaced_without_its_owner(keyed, new_key, lost):
    new = new_key("new")
    proposed = keyed.as_("chair").committee.change(public_keys={lost: new.with_suffix(".pub")}, reason="lost")
    assert proposed.status == "proposed"
    assert keyed.vote(1, "approve", "risk").status == "done"
    with keyed.refuses("key given is another"):
        keyed.as_(lost).committee.complain("with the old key")
    keyed.as_(lost, new).committee.complain("with the new key")
    assert keyed.is_sound()


def test_a_thief_cannot_keep_a_stolen_key_from_being_revoked(keyed, new_key):
    keyed.as_("chair").committee.change(revoke_keys="legal", reason="stolen")
    assert keyed.vote(1, "reject", "legal").status == "proposed"
    assert keyed.vote(1, "approve", "risk").status == "done"
    for key in (None, new := new_key("new")):
        with keyed.refuses("key of legal is revoked"):
            keyed.as_("legal", key).committee.register_key(new.with_suffix(".pub"))
    keyed.as_("chair").committee.change(public_keys={"legal": new.with_suffix(".pub")}, reason="a new one")
    assert keyed.vote(2, "approve", "risk").status == "done"
    assert keyed.is_sound()


@pytest.mark.parametrize("quorum", [1, 2, 3])
@pytest.mark.parametrize(("choice", "status"), [("approve", "done"), ("reject", "rejected")])
def test_two_of_three_members_decide_on_the_thirds_key_and_one_never_does(
    alone, new_key, quorum, choice, status
):
    desk, key = alone.govern(quorum=quorum), new_key("legal")
    desk.as_("legal", key).committee.register_key(key.with_suffix(".pub"))
    proposed = desk.as_("chair").committee.change(revoke_keys="legal", reason="lost")
    assert "anyone could then register a key for legal" in proposed.facts["warnings"][0]
    agenda = desk.agenda()["proposal 1"]
    assert (agenda["waits_for"], "too few" in agenda["about"]) == (["risk"], False)
    with desk.refuses("does not have the votes"):
        desk.committee.execute(1)
    assert desk.vote(1, choice, "risk").status == status
    assert desk.faults() == []


def test_a_proposers_own_approval_counts_only_for_one_key_and_nothing_else(keyed, new_key):
    named = {"legal": new_key("new").with_suffix(".pub")}
    for more in ({"quorum": 1}, {"revoke_keys": "deputy"}):
        proposed = keyed.as_("chair").committee.change(public_keys=named, reason="lost", **more)
        assert keyed.vote(proposed.proposal, "approve", "risk").status == "proposed"


def test_with_several_committees_each_must_agree_and_the_one_that_asked_admits(alone, new_key):
    desk = alone.derive().govern(indices="x").govern(["a", "b"], 1, name="euro", indices="eur")
    made = {name: new_key(name) for name in (*MEMBERS, "a", "b", "c", "operator")}
    named = {name: key.with_suffix(".pub") for name, key in made.items() if name != "c"}
    tiny.zeros(desk.operator, id="y")
    with desk.refuses("they need a vote"):
        desk.as_("a", made["a"]).committee.create(["a", "b"], 1, name="coup", indices="y", require_keys=True)
    desk.committee.change(
        name="oversight", require_keys=True, add_operators="operator", public_keys=named, reason="audit"
    )
    desk.keys = made
    assert desk.vote(1, "approve", "chair", "risk").status == "proposed"
    assert desk.vote(1, "approve", "a").status == "done"

    operator = desk.as_("operator").committee
    with desk.refuses("has not admitted operator as a member"):
        operator.create(["operator", "a"], 1, name="mine", indices="y")
    operator.create(["a", "chair"], 1, name="third", indices="y")
    with desk.refuses("only by the committee that has", InputError):
        operator.change(name="euro", add_operators="a", reason="ours")
    joining = operator.change(name="euro", add="c", public_keys=desk.public_keys("c"), reason="growth")
    assert desk.vote(joining.proposal, "approve", "a").status == "proposed"
    desk.approve(joining)
    assert desk.faults() == []


def test_a_ballot_signed_elsewhere_is_a_vote_and_someone_with_a_key_executes_it(keyed):
    keyed.correct()
    for member in ("chair", "risk"):
        committee = keyed.as_(member.upper()).committee  # under this spelling the desk gives no key
        signature = KeySigner(keyed.keys[member]).sign(committee.ballot(1, "approve"))
        assert committee.vote(1, "approve", signature=signature).status == "proposed"
    assert "committee.execute(1)" in keyed.agenda()["proposal 1"]["about"]
    assert keyed.committee.execute(1).status == "done"
    assert keyed.is_sound()


def test_workers_run_under_a_delegation_and_never_see_the_key(keyed):
    tiny.zeros(keyed.operator, id="y")
    start = keyed.events()
    assert set(keyed.operator.run(to="2024-04-02", jobs=2)["status"]) == {"done"}
    types = keyed.operator.trail().query(f"event > {start}")["type"].tolist()
    assert (types[:2], types[-2:]) == (["RunDelegated", "ActSigned"], ["DelegationEnded", "ActSigned"])
    assert types.count("ActSigned") == 2
    assert keyed.levels() == keyed.levels("y") == by_hand("2024-04-02")
    assert keyed.is_sound()


@pytest.mark.parametrize(
    "beyond", ["another index", "a complaint", "its end", "a day", "its operator's place"]
)
def test_a_delegation_is_bounded(keyed, beyond):
    tiny.zeros(keyed.operator, id="y")
    worker = keyed.as_("DEPUTY")._connection
    (granting := delegated(keyed.as_("deputy")._connection, ["x"])).__enter__()
    worker.delegation = keyed.events() - 1
    assert run(worker, ["x"], date(2024, 3, 18), "stop")[0].days == 1
    assert keyed.faults() == []
    if beyond == "its end":
        granting.__exit__(None, None, None)
    elif beyond == "a day":
        keyed.now = worker.clock() + timedelta(hours=25)
    elif beyond == "its operator's place":
        keyed.approve(keyed.committee.change(remove_operators="deputy", reason="left"))

    def more(session):
        index = session.index("y" if beyond == "another index" else "x")
        for records in calculate(session, index.mandate, index.close, date(2024, 3, 19), None):
            session.record(f"index/{index.id}", *records)

    write = complain if beyond == "a complaint" else more
    with keyed.refuses("delegation of DEPUTY to this worker has ended"), worker.writing(True) as session:
        write(session)
    first = keyed.append("deputy", write)
    assert keyed.operator.verify()[["check", "event"]].to_numpy().tolist() == [["signature", first]]


def test_verify_names_an_act_that_is_unsigned_or_by_someone_not_admitted(keyed):
    unsigned, stranger = keyed.append("operator", complain), keyed.append("visitor", complain)
    assert keyed.faults() == [
        f"event {unsigned} (ComplaintLodged), recorded by operator: keys were required, and it is not signed",
        f"event {stranger} (ComplaintLodged), recorded by visitor: keys were required, and the committee had "
        "not admitted visitor",
    ]
    Cli(keyed.store)("verify", code=1)


def test_a_signature_cannot_be_used_again(keyed):
    keyed.committee.complain("high", complainant="a fund")
    signed = keyed.operator._connection.reading().entry(keyed.events()).event
    first = keyed.append("operator", complain)
    keyed.append("operator", lambda s: s.record(SIGNATURES, signed.model_copy(update={"first": first})))
    assert re.fullmatch(f"event {first} .* its signature is not operator's for these events", *keyed.faults())


def test_a_signed_act_cannot_be_altered_nor_the_past_before_it(keyed, rewritten):
    keyed.operator.run(to="2024-03-18")
    copy = rewritten("IndexDefined", lambda row, state: row.update(actor="someone else"))
    assert [("PriceFixed" in fault, "signature is not" in fault) for fault in copy.faults()] == [
        (False, True),
        (True, True),
    ]


def test_verify_names_an_act_outside_its_signers_role(keyed, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("indexledger.application.ledger.identity.needs_an_operator", lambda act: False)
        keyed.as_("legal").load("prices", price("2024-07-01", "A", 91.0))
    assert re.search("recorded by legal: it is for an operator, and legal was only a member", *keyed.faults())


def test_verify_names_a_key_that_the_committee_did_not_name(keyed, new_key):
    new = KeySigner(new_key("new")).public_key
    with (connection := keyed.as_("operator")._connection).writing() as session:
        statement = key_statement(connection.log.identity(), "operator", new, session.version(COMMITTEES) + 1)
        session.record(
            COMMITTEES,
            KeyRegistered(member="operator", public_key=new, signature=connection.signer.sign(statement)),
        )
    assert keyed.faults() == ["operator registered a key for operator that the committee had not named"]


def test_what_is_signed_for_an_act_never_changes():
    assert act_statement("abc", "Chair", 7, 9, "def") == (
        b"indexledger act 1\nledger abc\nactor chair\nevents 7 to 9\nhash def\n"
    )


def test_keys_from_the_command_line(alone, new_key):
    cli, keys = Cli(alone.store), {name: new_key(name) for name in (*MEMBERS, "ops", "new")}
    members = [word for name in MEMBERS for word in ("--member", name)]
    named = [word for name in (*MEMBERS, "ops") for word in ("--public-key", f"{name}={keys[name]}.pub")]
    founding = ("committee", "create", *members, "--quorum", 2, "--require-keys", "--operator", "ops", *named)
    for _ in range(2):
        assert re.search(r"ops +operator +SHA256:", cli(*founding, actor="ops", key=keys["ops"]).out)
    adding = ("committee", "change", "--add-operator", "new", "--reason", "cover")
    assert "--public-key new=FILE" in cli(*adding, actor="ops", key=keys["ops"], code=2).err
    cli(*adding, "--public-key", f"new={keys['new']}.pub", actor="ops", key=keys["ops"], code=3)
    for member in ("chair", "risk"):
        cli("committee", "vote", 1, "approve", actor=member, key=keys[member])
    cli("run", "--to", "2024-03-18", actor="new", key=keys["new"])
    assert len(cli("committee", "people", "--format", "csv").rows) == 5
    cli("verify")
