"""The files that change: each index's history, the feed of notices, and the catalogue of everything."""

from collections.abc import Collection
from datetime import date

from ...domain.days import add_months
from ...domain.ledger.distribution import CATALOGUE, FEED, HISTORY, SIGNATURE, CatalogueDistributed, Digest
from .contents import Contents
from .due import RECENT_MONTHS
from .issue import described, provenance, reference
from .licence import columns_for
from .notices import decisions, routine
from .ports import Files, Press, Table
from .series import Series


def made(
    press: Press, series: Series, contents: Contents, through: dict[str, date], unchanged: Collection[str]
) -> tuple[CatalogueDistributed, Files]:
    """The histories of the `unchanged` indices are listed as they were, and not written."""
    session, last = contents.session, series.edition
    signer = session.connection.signer
    kept = {p: d for p, d in last.files.items() if index_of(p) in unchanged} if last else {}
    files = _files(press, series, contents, through, [index for index in through if index not in unchanged])
    event = CatalogueDistributed(
        edition=last.edition + 1 if last else 1,
        inputs=session.base,
        through=through,
        public_key=signer.public_key if signer else "",
        signature="",
        files=kept | {path: Digest.of(content) for path, content in files.items()},
    )
    catalogue = _catalogue(press, series, contents, event)
    signature = press.signature(signer, catalogue) if signer else ""
    top = _top(catalogue, signature)
    digests = event.files | {path: Digest.of(content) for path, content in top.items()}
    return event.model_copy(update={"signature": signature, "files": digests}), files | top


def made_again(
    press: Press, series: Series, then: Contents, edition: CatalogueDistributed, wanted: list[str]
) -> Files | None:
    """None if any would differ, as after an upgrade. These files may change, so a new edition will serve."""
    ids = sorted(edition.through.keys() & map(index_of, wanted))
    files = _files(press, series, then, edition.through, ids)
    files |= _top(_catalogue(press, series, then, edition), edition.signature)
    same = all(path in files and Digest.of(files[path]) == edition.files[path] for path in wanted)
    return {path: content for path, content in files.items() if path in wanted} if same else None


def index_of(path: str) -> str | None:
    """Whose history a file is."""
    folder, _, name = path.partition("/")
    return name.rpartition(".")[0] if folder == HISTORY else None


def _files(
    press: Press, series: Series, contents: Contents, through: dict[str, date], ids: list[str]
) -> Files:
    files: Files = {}
    for index in ids:
        if (licence := contents.licence(index)).sends("history"):
            rows = contents.levels("history", index, None, through[index])
            table = Table(f"{HISTORY}/{index}", columns_for("history", [licence]), rows)
            files |= press.files(table, series.terms.parquet)
    last = max(through.values())
    recent = routine(contents, through, add_months(last, -RECENT_MONTHS), last)
    told = [n for n in recent if n.day and any(n.day <= through[index] for index in n.indices)]
    notices = sorted(decisions(contents, through) + told, key=lambda notice: -notice.number)
    session = contents.session
    updated = (notices[0].published_at if notices else session.entry(1).recorded_at).isoformat()
    rows = [{**notice.row, "published_at": notice.published_at} for notice in notices]
    return files | {FEED: press.feed(session.connection.log.identity(), updated, rows)}


def _catalogue(press: Press, series: Series, contents: Contents, edition: CatalogueDistributed) -> bytes:
    facts = {
        "edition": edition.edition,
        **provenance(contents.session, series, edition.public_key),
        "indices": [
            {**described(contents.session, index), "last_day": day} for index, day in edition.through.items()
        ],
        "latest": series.latest[max(series.latest)].path if series.latest else None,
        "issues": [reference(entry.event) for entry in series.issues],
    }
    listed = {path: edition.files[path] for path in sorted(edition.files) if not path.startswith(CATALOGUE)}
    return press.catalogue(facts, listed)


def _top(catalogue: bytes, signature: str) -> Files:
    """The catalogue is written last, so a folder that has it has all the rest."""
    return ({CATALOGUE + SIGNATURE: signature.encode()} if signature else {}) | {CATALOGUE: catalogue}
