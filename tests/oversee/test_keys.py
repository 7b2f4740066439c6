import hashlib
import json

import pytest

from indexledger.domain.errors import InputError, NotFoundError
from indexledger.domain.ledger import acts
from indexledger.domain.ledger.committees import COMMITTEES, CommitteeChanged, key_statement
from indexledger.domain.ledger.decisions import IndexSuspended
from indexledger.domain.ledger.proposals import ProposalClosed, ProposalOpened, VoteCast, ballot
from indexledger.infrastructure.signing import KeySigner, PassphraseError
from support.cli import Cli

DIGEST = "6a2fe4c2371461869720c599732ed5efbc843fc8b24924e854815c7007850420"


def signed_vote(desk, keys, member, number=1, choice="approve"):
    return desk.as_(member, keys[member]).committee.vote(number, choice)


def signature(desk, key, member, number, choice="approve"):
    return KeySigner(key).sign(desk.as_(member).committee.ballot(number, choice))


def test_a_name_with_a_key_does_nothing_without_it(desk, keys):
    desk.correct()
    for impostor in (desk.as_("chair"), desk.as_("CHAIR"), desk.as_("chair", keys["risk"])):
        for act in (
            lambda ledger: ledger.committee.vote(1, "approve"),
            lambda ledger: ledger.committee.declare_conflict(1, reason="to be rid of a vote"),
            lambda ledger: ledger.committee.review("x", reason="fit"),
            lambda ledger: ledger.committee.complain("wrong"),
            lambda ledger: ledger.committee.register_key(keys["risk"].with_suffix(".pub")),
            lambda ledger: ledger.define("ust-tips", base_date="2024-01-31"),
            lambda ledger: ledger.run(),
        ):
            with desk.refuses("has registered a key"):
                act(impostor)
    signed_vote(desk, keys, "chair")
    assert signed_vote(desk, keys, "risk").status == "done"
    assert desk.committee.proposal(1).tables["votes"]["signed"].all()
    assert desk.is_sound()


def test_a_forged_signature_is_refused(desk, keys):
    desk.correct()
    for forged in (signature(desk, keys["risk"], "chair", 1), "A" * 86 + "==", "not base64", "", "é"):
        with desk.refuses("signature is not chair's"):
            desk.as_("chair").committee.vote(1, "approve", signature=forged)


def test_a_signature_is_good_for_one_choice_on_one_proposal(desk, keys):
    desk.correct()
    desk.correct(by=2)
    chair, signed = desk.as_("chair").committee, signature(desk, keys["chair"], "chair", 1)
    for number, choice in ((2, "approve"), (1, "reject")):
        with desk.refuses("signature is not chair's"):
            chair.vote(number, choice, signature=signed)
    assert chair.vote(1, "approve", signature=signed).status == "proposed"

    desk.committee.withdraw(1, reason="again")
    assert desk.correct().proposal == 3
    with desk.refuses("signature is not chair's"):
        chair.vote(3, "approve", signature=signed)


def test_a_signature_needs_a_registered_key(desk, new_key):
    desk.correct()
    with desk.refuses("registered no key"):
        desk.as_("chair").committee.vote(1, "approve", signature=signature(desk, new_key("k"), "chair", 1))


def test_a_first_key_is_a_members_own(desk, new_key):
    key = new_key("chair")
    public = key.with_suffix(".pub")
    with desk.refuses("private half"):
        desk.as_("chair").committee.register_key(public)
    with desk.refuses("sits on no committee"):
        desk.as_("visitor", key).committee.register_key(public)
    with desk.refuses("ends in .pub", InputError):
        desk.as_("chair", key).committee.register_key(key)
    desk.as_("chair", key).committee.register_key(public)
    with desk.refuses("another member"):
        desk.as_("risk", key).committee.register_key(public)


def test_a_key_is_replaced_with_the_old_one(desk, keys, new_key):
    desk.correct()
    signed_vote(desk, keys, "chair")
    new = new_key("new")
    with desk.refuses("key given is another"):
        desk.as_("chair", new).committee.register_key(new.with_suffix(".pub"))
    desk.as_("chair", keys["chair"]).committee.register_key(new.with_suffix(".pub"))
    desk.correct(by=2)
    with desk.refuses("key given is another"):
        signed_vote(desk, keys, "chair", 2)
    signed_vote(desk, {"chair": new}, "chair", 2)
    assert desk.is_sound()


def test_a_lost_key_is_revoked_by_vote(desk, keys, new_key):
    with desk.refuses("no key to revoke", NotFoundError):
        desk.committee.change(revoke_keys="operator", reason="lost")
    desk.committee.change(revoke_keys="legal", reason="lost")
    signed_vote(desk, keys, "chair")
    signed_vote(desk, keys, "risk")
    new = new_key("new")
    desk.as_("legal", new).committee.register_key(new.with_suffix(".pub"))
    desk.correct()
    with desk.refuses("key given is another"):
        signed_vote(desk, keys, "legal", 2)
    assert desk.is_sound()


def test_another_committee_cannot_revoke_a_members_key_alone(alone, new_key):
    alone.derive().govern(indices="x").govern(["chair", "outsider"], 1, name="other", indices="eur")
    key = new_key("chair")
    alone.as_("chair", key).committee.register_key(key.with_suffix(".pub"))
    alone.committee.change(name="other", revoke_keys="chair", reason="to vote as chair")
    assert alone.vote(1, "approve", "outsider").status == "proposed"
    assert alone.agenda()["proposal 1"]["waits_for"] == ["risk", "legal"]


def test_keys_from_ssh_keygen_work_with_a_passphrase(desk, ssh_keygen, tmp_path, monkeypatch):
    ssh_keygen("-t", "ed25519", "-a", 1, "-N", "open sesame", "-C", "chair at work", "-f", "chair")
    key, cli = tmp_path / "chair", Cli(desk.store)
    for passphrase in (None, "wrong"):
        with pytest.raises(PassphraseError):
            desk.as_("chair", key, passphrase)
    monkeypatch.setenv("INDEXLEDGER_PASSPHRASE", "open sesame")
    cli("committee", "register-key", f"{key}.pub", actor="chair", key=key)
    assert ssh_keygen("-l", "-f", "chair.pub").split()[1] in cli("committee", "members").out
    desk.correct()
    assert "--key" in cli("committee", "vote", 1, "approve", actor="chair", code=2).err
    cli("committee", "vote", 1, "approve", actor="chair", key=key)
    cli("verify")


def test_a_ballot_can_be_signed_with_ssh_keygen(desk, ssh_keygen, tmp_path):
    ssh_keygen("-t", "ed25519", "-N", "", "-f", "chair")
    cli = Cli(desk.store)
    cli("committee", "register-key", tmp_path / "chair.pub", actor="chair", key=tmp_path / "chair")
    desk.correct()
    for namespace, code in (("git", 2), ("indexledger", 0)):
        (tmp_path / namespace).write_text(cli("committee", "ballot", 1, "approve", actor="chair").out)
        ssh_keygen("-Y", "sign", "-n", namespace, "-f", "chair", namespace)
        signed = (tmp_path / f"{namespace}.sig").read_text()
        cli("committee", "vote", 1, "approve", "--signature", signed, actor="chair", code=code)
    assert desk.is_sound()


def test_other_kinds_of_key_are_refused(desk, ssh_keygen, tmp_path):
    ssh_keygen("-t", "ecdsa", "-N", "", "-f", "other")
    with pytest.raises(InputError, match="not an Ed25519 key"):
        desk.as_("chair", tmp_path / "other")


@pytest.mark.parametrize(
    ("topic", "edit", "fault"),
    [
        (
            "VoteCast",
            lambda row, state: state.update(choice="reject"),
            "vote of chair .* not properly signed",
        ),
        ("VoteCast", lambda row, state: state.update(signature=None), "vote of chair .* not properly signed"),
        ("VoteCast", lambda row, state: row.update(actor="legal"), "vote of legal .* not properly signed"),
        ("ProposalOpened", lambda row, state: state["act"].update(withdraw=True), "not the content"),
        ("ProposalOpened", lambda row, state: state.update(committees=[]), "not the content"),
        ("ProposalOpened", lambda row, state: row.update(actor="someone"), "not the content"),
        ("KeyRegistered", lambda row, state: state.update(signature="AAAA"), "key .* not properly signed"),
        ("CommitteeFormed", lambda row, state: state["committee"].update(quorum=3), "without the votes"),
    ],
)
def test_verify_sees_through_a_recomputed_chain(desk, keys, rewritten, topic, edit, fault):
    desk.correct()
    signed_vote(desk, keys, "chair")
    signed_vote(desk, keys, "risk")
    copy = rewritten(topic, edit)
    faults = copy.operator.verify()
    assert set(faults["check"]) <= {"signature", "authority"}
    assert faults.query("check == 'signature'")["detail"].str.contains(fault).any()
    Cli(copy.store)("verify", code=1)


def test_nobody_is_asked_to_sign_an_altered_proposal(desk, keys, rewritten):
    desk.correct()
    copy = rewritten("ProposalOpened", lambda row, state: state["act"].update(withdraw=True))
    with copy.refuses("was altered"):
        signed_vote(copy, keys, "chair")


@pytest.mark.parametrize(
    ("stream", "event", "fault"),
    [
        ("index/x", lambda c: IndexSuspended(day="2024-04-01", reason="mine"), "without a vote"),
        (
            COMMITTEES,
            lambda c: CommitteeChanged(committee=c, revoked_keys=(), reason="mine"),
            "without a vote",
        ),
        ("proposal/1", lambda c: VoteCast(number=1, choice="approve", reason="", signature=None), "not open"),
        (
            "proposal/1",
            lambda c: ProposalClosed(number=1, status="executed", reason="", counted=()),
            "not open",
        ),
    ],
)
def test_verify_finds_events_appended_behind_the_committees_back(desk, stream, event, fault):
    desk.approve(desk.correct())
    with desk.operator._connection.writing() as session:
        session.record(stream, event(session.oversight.committees["oversight"]))
    assert fault in desk.operator.verify()["detail"].item()


def test_a_proposal_from_before_some_fields_existed_still_passes_and_verifies(desk, keys, rewritten):
    def as_an_earlier_release_stored_it(row, state):
        del state["act"]["rules"]["governance"], state["act"]["rules"]["weighting"]["cap_by"]
        del state["effect"]["facts"]["first_rebalance"]
        content = {name: state[name] for name in ("act", "effect", "committees")} | {"proposer": "operator"}
        canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
        state["digest"] = hashlib.sha256(canonical.encode()).hexdigest()

    desk.committee.change_methodology("x", "2024-05-01", settings={"weighting.cap": 0.3}, reason="a cap")
    upgraded = rewritten("ProposalOpened", as_an_earlier_release_stored_it)
    signed_vote(upgraded, keys, "chair")
    assert signed_vote(upgraded, keys, "risk").status == "done"
    assert upgraded.is_sound()


def test_what_members_sign_never_changes():
    """Votes in existing logs were signed over exactly these bytes."""
    stored = (
        '{"number":7,"act":{"reason":"no market","index":"x","act":"suspension","day":"2024-04-01"},'
        '"effect":{"title":"Suspension of x","indices":["x"],"facts":{"bp":0.1},"tables":{}},'
        f'"committees":["oversight"],"digest":"{DIGEST}","appendix":null}}'
    )
    opened = ProposalOpened.model_validate_json(stored)
    assert opened.is_intact("Operator")
    assert ballot("abc", opened, "Chair", "approve").decode() == (
        f"indexledger vote 1\nledger abc\nproposal 7\ncontent {DIGEST}\nmember chair\nvote approve\n"
    )
    assert (
        key_statement("abc", "Chair", "KEY", 2)
        == b"indexledger key 1\nledger abc\nmember chair\nkey KEY\nat 2\n"
    )


def test_an_effect_may_gain_detail_but_not_lose_or_change_any():
    def effect(title="old", facts=None, row=None, more=None):
        tables = {"levels": (row or {"level": 1.0},)} | (more or {})
        return acts.Effect(title=title, facts=facts or {"day": "2024-01-31"}, tables=tables)

    richer = effect("new", {"day": "2024-01-31", "days": 1}, {"level": 1.0, "bp": 2}, {"other": ({"a": 1},)})
    assert effect().departures(richer) == []
    assert richer.departures(effect()) == ["days", "levels", "other"]
    assert effect().departures(effect(row={"level": 1.0000001})) == ["levels"]
