"""The oversight committee's tools."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ...application.oversee import ballots, committees, complaints, consultations, gate, methodology
from ...application.views import committee as views
from ...application.views import public
from ...application.views.agenda import AgendaRow, agenda
from ...application.views.pack import pack
from ...domain.advice import option
from ...domain.errors import InputError
from ...domain.ledger import acts
from ...domain.ledger.committees import person
from ...domain.ledger.proposals import Choice, ballot
from ..files.atomic import atomic
from ..rulebooks.files import amended, read_rulebook
from ..signing import public_key_in
from .arguments import Day, File, Indices, day_of, finite, names_of, securities_of, security_of, span_of
from .audit import faults_in
from .base import BaseApi
from .frames import Outcome, Report, frame, outcome, report


class Committee(BaseApi):
    """Each decision is a proposal where the index has a committee, and is done at once where it has none."""

    def create(
        self,
        members: Iterable[str],
        quorum: int,
        *,
        name: str = "oversight",
        majority: float = 0.5,
        indices: Iterable[str] = (),
        require_keys: bool = False,
        operators: Iterable[str] = (),
        public_keys: Mapping[str, File] | None = None,
    ) -> pd.DataFrame:
        """With no `indices` it covers all, those defined later included.

        With `require_keys` only its members and `operators` can record anything, each with the key that
        `public_keys` gives for their name. The actor must be one of them.
        """
        share = finite(majority, "the majority")
        committees.form_committee(
            self._connection,
            name,
            names_of(members),
            quorum,
            share,
            names_of(indices),
            require_keys,
            names_of(operators),
            _keys_in(public_keys),
        )
        return self.members()

    def members(self) -> pd.DataFrame:
        return frame(views.members(self._session()), views.MemberRow)

    def people(self) -> pd.DataFrame:
        """Every member and operator, with their roles and key."""
        return frame(views.people(self._session()), views.PersonRow)

    def change(
        self,
        *,
        reason: str,
        name: str | None = None,
        add: Iterable[str] = (),
        remove: Iterable[str] = (),
        quorum: int | None = None,
        majority: float | None = None,
        indices: Iterable[str] = (),
        revoke_keys: Iterable[str] = (),
        require_keys: bool = False,
        add_operators: Iterable[str] = (),
        remove_operators: Iterable[str] = (),
        public_keys: Mapping[str, File] | None = None,
    ) -> Outcome:
        """Propose other members, operators or voting rules, more `indices`, or a change of keys.

        `public_keys` gives a file for each newcomer, for anyone whose key is replaced, and with
        `require_keys` for everyone.
        """
        act = acts.ChangeCommittee(
            reason=reason,
            committee=committees.committee_named(self._session(), name).name,
            add=names_of(add),
            remove=names_of(remove),
            quorum=quorum,
            majority=None if majority is None else finite(majority, "the majority"),
            cover=self._listed(indices),
            revoke_keys=names_of(revoke_keys),
            require_keys=require_keys,
            add_operators=names_of(add_operators),
            remove_operators=names_of(remove_operators),
            keys=_keys_in(public_keys),
        )
        return self._submit(act)

    def register_key(self, public_key: File) -> None:
        """The actor's own. Open the ledger with its private half, or with the key it replaces."""
        committees.register_key(self._connection, public_key_in(public_key), self._connection.signer)

    def proposals(self) -> pd.DataFrame:
        return frame(views.proposal_rows(self._session()), views.ProposalRow)

    def proposal(self, id: int) -> Report:
        return report(views.proposal_page(self._session(), id))

    def ballot(self, id: int, choice: Choice) -> bytes:
        """What the actor must sign to vote with a key that is kept elsewhere."""
        opened = gate.proposal_numbered(self._session(), id).opened
        return ballot(self._log.identity(), opened, self._connection.actor, ballots.checked_choice(choice))

    def vote(self, id: int, choice: Choice, *, reason: str = "", signature: str | None = None) -> Outcome:
        """The deciding vote executes the proposal. `signature` is that of the `ballot`."""
        return outcome(gate.vote(self._connection, id, choice, reason, signature))

    def declare_conflict(self, id: int, *, reason: str) -> Outcome:
        return outcome(gate.declare_conflict(self._connection, id, reason))

    def withdraw(self, id: int, *, reason: str) -> Outcome:
        return outcome(gate.withdraw(self._connection, id, reason))

    def execute(self, id: int) -> Outcome:
        """Count the votes again after a change of members or quorum, and act on the result."""
        return outcome(gate.execute(self._connection, id))

    def change_methodology(
        self,
        id: Indices,
        effective: Day,
        *,
        reason: str,
        rulebook: File | None = None,
        settings: Mapping[str, Any] | None = None,
        dry_run: bool = False,
    ) -> Outcome:
        """A new version from a file, from changed `settings`, or both. The outcome has a back-test."""
        methodology.require_changeable(settings or ())
        if rulebook is None and not settings:
            raise InputError(f"give the new rulebook, or the settings to change ({option('settings')})")
        indices, each = list(map(self._session().index, self._named(id))), list[acts.ChangeMethodology]()
        if rulebook is not None and len(indices) > 1:
            raise InputError(
                f"a rulebook is for one index; to change several alike, use {option('settings')}"
            )
        for index in indices:
            latest = index.mandate.versions[-1].rules.model_dump(exclude_none=True)
            rules = (
                read_rulebook(rulebook, settings) if rulebook else amended(latest, settings or {}, index.id)
            )
            rules = methodology.as_next_version(index, rules)
            each.append(
                acts.ChangeMethodology(
                    reason=reason, index=index.id, effective=day_of(effective), rules=rules
                )
            )
        return self._submit(acts.as_one(each), dry_run)

    def discretion(
        self,
        id: Indices,
        start: Day,
        end: Day | None = None,
        *,
        reason: str,
        include: Iterable[str] = (),
        exclude: Iterable[str] = (),
    ) -> Outcome:
        """A judgement where the rules are silent. It binds the selections from `start` to `end`."""
        first, last, ins, outs = day_of(start), day_of(end), securities_of(include), securities_of(exclude)
        each = [
            acts.ExerciseDiscretion(
                reason=reason, index=i, day=first, last_day=last, include=ins, exclude=outs
            )
            for i in self._named(id, with_children=False)
        ]
        return self._submit(acts.as_one(each))

    def rebalance(self, id: Indices, date: Day, *, reason: str) -> Outcome:
        """An extraordinary rebalance, selected and applied at that day's close."""
        each = [
            acts.OrderRebalance(reason=reason, index=i, day=day_of(date))
            for i in self._named(id, with_children=False)
        ]
        return self._submit(acts.as_one(each))

    def review(self, id: Indices, *, reason: str) -> Outcome:
        """Record the annual review; `reason` is its conclusion."""
        each = [acts.ReviewMethodology(reason=reason, index=i) for i in self._named(id)]
        return self._submit(acts.as_one(each))

    def suspend(self, id: Indices, date: Day, *, reason: str) -> Outcome:
        each = [acts.Suspend(reason=reason, index=i, day=day_of(date)) for i in self._named(id)]
        return self._submit(acts.as_one(each))

    def resume(self, id: Indices, date: Day, *, reason: str) -> Outcome:
        each = [acts.Resume(reason=reason, index=i, day=day_of(date)) for i in self._named(id)]
        return self._submit(acts.as_one(each))

    def terminate(self, id: Indices, date: Day, *, reason: str, successor: str | None = None) -> Outcome:
        """`date` has the final level. Indices derived from it end with it."""
        each = [
            acts.Terminate(reason=reason, index=i, day=day_of(date), successor=successor)
            for i in self._named(id, with_children=False)
        ]
        return self._submit(acts.as_one(each))

    def consult(
        self,
        ids: Iterable[str],
        subject: str,
        closes: Day,
        *,
        reason: str,
        expected_disruption: Day | None = None,
    ) -> Outcome:
        act = acts.OpenConsultation(
            reason=reason,
            indices=self._listed(ids),
            subject=subject,
            closes=day_of(closes),
            expected_disruption=day_of(expected_disruption),
        )
        return self._submit(act)

    def respond(self, number: int, text: str, *, respondent: str | None = None) -> None:
        consultations.respond(self._connection, number, respondent or self._connection.actor, text)

    def conclude(self, number: int, *, reason: str) -> Outcome:
        """Give a closed consultation its outcome."""
        return self._submit(acts.CloseConsultation(reason=reason, number=number))

    def consultations(self) -> pd.DataFrame:
        return frame(public.consultation_rows(self._session()), public.ConsultationRow)

    def complain(
        self,
        text: str,
        *,
        complainant: str | None = None,
        id: str | None = None,
        security: str | None = None,
        date: Day | None = None,
        price: float | None = None,
    ) -> int:
        """Lodge a complaint, or with `security` and `date` a price challenge. Returns its number."""
        name = complainant or self._connection.actor
        return complaints.lodge(
            self._connection, name, text, id, security and security_of(security), day_of(date), price
        )

    def investigate(self, number: int, findings: str) -> None:
        complaints.investigate(self._connection, number, findings)

    def answer(self, number: int, text: str, *, upheld: bool, correction: int | None = None) -> list[str]:
        """Returns warnings, if the correction is about something else."""
        return complaints.answer(self._connection, number, upheld, text, correction)

    def complaints(self) -> pd.DataFrame:
        return frame(public.complaint_rows(self._session()), public.ComplaintRow)

    def agenda(self) -> pd.DataFrame:
        """What waits for whom, and what is overdue."""
        return frame(agenda(self._session()), AgendaRow)

    def pack(self, file: File, start: Day, end: Day | None = None) -> None:
        """Write one self-contained HTML page on all that was recorded in a period."""
        from ..documents.pack import pack_html  # Jinja is slow to import

        session = self._session()
        first, last = day_of(start), day_of(end) or session.today
        span_of(first, last)
        page = pack(session, first, last)
        html = pack_html(page, faults_in(self._log, self._connection, self._progress))
        with atomic(file) as temporary:
            temporary.write_text(html, encoding="utf-8")


def _keys_in(files: Mapping[str, File] | None) -> dict[str, str]:
    keys = {person(name): public_key_in(file) for name, file in (files or {}).items()}
    if len(keys) != len(files or {}):
        raise InputError("someone is given two keys")
    return keys
