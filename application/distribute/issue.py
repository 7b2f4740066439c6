"""Making one issue of one day, and making it again."""

from collections.abc import Sequence
from datetime import date

from ...domain.errors import IndexLedgerError
from ...domain.ledger.distribution import DESCRIPTOR, SIGNATURE, Digest, IssueDistributed
from ...domain.rules.distribution import TABLES
from ..ledger.session import Session
from ..views.rows import Row
from .contents import Contents, Tables
from .licence import ABOUT_SECURITIES, columns_for
from .notices import Notice
from .ports import Files, Press, Table
from .series import Series

_IN_AN_ISSUE = ("levels", *ABOUT_SECURITIES, "notices", "changes", "withheld")


def made(
    press: Press,
    series: Series,
    contents: Contents,
    day: date,
    rows: dict[str, Tables],
    changes: Sequence[Row],
    notices: Sequence[Notice],
) -> tuple[IssueDistributed, Files]:
    """It is complete, so that a client needs only the latest issue of each day."""
    session, last = contents.session, series.latest.get(day)
    number, signer = last.number + 1 if last else 1, session.connection.signer
    licences = [contents.licence(index) for index in {*rows, *(str(change["index"]) for change in changes)}]
    shared = {"notices": [notice.row for notice in notices], "changes": changes}
    tables = [
        Table(name, columns_for(name, licences), shared.get(name) or _gathered(rows, name))
        for name in _IN_AN_ISSUE
        if any(licence.sends(name) for licence in licences)
    ]
    by_table = {table.name: press.files(table, series.terms.parquet) for table in tables}
    files = {path: content for each in by_table.values() for path, content in each.items()}
    summary = tuple(f"{change['index']} {change['change']}" for change in changes)
    facts = {
        "date": day,
        "issue": number,
        **provenance(session, series, signer.public_key if signer else ""),
        "previous": reference(series.issues[-1].event) if series.issues else None,
        "replaces": reference(last) if last else None,
        "changes": [{name: change[name] for name in ("index", "change", "reason")} for change in changes],
        "indices": [described(session, index) for index in rows],
    }
    files[DESCRIPTOR] = press.package(
        f"{day}-{number}", f"Index data for {day}, issue {number}", facts, tables, files
    )
    if signer:
        files[DESCRIPTOR + SIGNATURE] = press.signature(signer, files[DESCRIPTOR]).encode()
    large = {path for name in ABOUT_SECURITIES for path in by_table.get(name, ())}
    kept = {path: content for path, content in files.items() if path not in large}
    event = IssueDistributed(
        day=day,
        number=number,
        inputs=session.base,
        indices=tuple(rows),
        changes=summary,
        withheld=tuple(f"{row['index']} {row['file']}" for row in _gathered(rows, "withheld")),
        notices=tuple(notice.number for notice in notices),
        public_key=signer.public_key if signer else "",
        files={path: Digest.of(content) for path, content in files.items()},
        columns={t.name: tuple(c.name for c in t.columns) for t in tables if t.name in ABOUT_SECURITIES},
        kept=tuple(kept),
        content=IssueDistributed.packed(kept),
    )
    return event, files


def made_again(press: Press, then: Contents, issue: IssueDistributed, wanted: list[str]) -> Files:
    """Those of the `wanted` files that come out as they were sent, which after an upgrade may not be all."""
    files = issue.unpacked()
    if any(path not in files for path in wanted):
        try:
            rows = then.on(issue.day, list(issue.indices))
        except IndexLedgerError:
            rows = {}
        for name, sent in issue.columns.items():
            columns = [
                column for wanted_name in sent for column in TABLES[name] if column.name == wanted_name
            ]
            parquet = f"{name}.parquet" in wanted
            files |= press.files(Table(name, columns, _gathered(rows, name)), parquet)
    return {
        path: files[path] for path in wanted if path in files and Digest.of(files[path]) == issue.files[path]
    }


def provenance(session: Session, series: Series, public_key: str) -> Row:
    log = session.connection.log
    return {
        "ledger": log.identity(),
        "distribution": series.terms.number,
        "head": {"position": session.base, "hash": log.hash_at(session.base)},
        "signed": bool(public_key),
        "public_key": public_key or None,
    }


def reference(issue: IssueDistributed) -> Row:
    return {"path": issue.path, "sha256": issue.files[DESCRIPTOR].sha256}


def described(session: Session, index_id: str) -> Row:
    index = session.index(index_id)
    state = "retired" if index.retired else "terminated" if index.terminated else "active"
    told = {"name", "currency", "replica_of", "identifiers", "disclosures"}
    return {"id": index_id, "state": state} | index.rules.model_dump(mode="json", include=told)


def _gathered(rows: dict[str, Tables], table: str) -> list[Row]:
    return [row for tables in rows.values() for row in tables.get(table, ())]
