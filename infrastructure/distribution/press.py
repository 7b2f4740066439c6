"""An issue's Frictionless descriptor, the catalogue, the Atom feed, and signatures that OpenSSH reads."""

import json
import re
import uuid
from collections.abc import Mapping, Sequence
from xml.etree import ElementTree

from ...application.distribute.ports import Files, Table
from ...application.ports import Signer
from ...application.views.rows import Row
from ...domain.ledger.distribution import Digest
from ..files.printing import text_of
from ..signing import armoured, envelope
from .tables import table_files

OURS = "indexledger"  # the descriptor's property for what Frictionless has none
_MEDIA = {"csv": "text/csv", "parquet": "application/vnd.apache.parquet"}
# Spelled out, or a reader would guess it from users' text.
_DIALECT = {
    "delimiter": ",",
    "lineTerminator": "\n",
    "quoteChar": '"',
    "doubleQuote": True,
    "skipInitialSpace": False,
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class FilePress:
    def files(self, table: Table, parquet: bool) -> Files:
        return table_files(table, parquet)

    def package(self, name: str, title: str, facts: Row, tables: Sequence[Table], files: Files) -> bytes:
        signed = "Signed in datapackage.json.sig." if facts["signed"] else "This issue is unsigned."
        resources = [
            _resource(table, format, files[path])
            for table in tables
            for format in _MEDIA
            if (path := f"{table.name}.{format}") in files
        ]
        return _json(
            {"name": name, "title": title, "description": signed, OURS: facts, "resources": resources}
        )

    def catalogue(self, facts: Row, files: Mapping[str, Digest]) -> bytes:
        listed = [{"path": path, "bytes": d.size, "sha256": d.sha256} for path, d in files.items()]
        return _json({**facts, "files": listed})

    def feed(self, ledger: str, updated: str, notices: Sequence[Row]) -> bytes:
        def add(
            parent: ElementTree.Element, tag: str, text: object = None, **attributes: str
        ) -> ElementTree.Element:
            element = ElementTree.SubElement(parent, tag, attributes)
            element.text = None if text is None else _NOT_IN_XML.sub("\ufffd", text_of(text))
            return element

        feed = ElementTree.Element("feed", xmlns="http://www.w3.org/2005/Atom")
        add(feed, "id", _urn(ledger, "notices"))
        add(feed, "title", "Index notices")
        add(feed, "updated", updated)
        add(add(feed, "author"), "name", "The index administrator")
        for notice in notices:
            entry = add(feed, "entry")
            add(entry, "id", _urn(ledger, notice["notice"]))
            add(entry, "title", notice["title"])
            add(entry, "updated", notice["published_at"])
            for term in (str(notice["kind"]), *str(notice["indices"]).split()):
                add(entry, "category", term=term)
            add(entry, "content", notice.get("text") or notice["title"], type="text")
        ElementTree.indent(feed)
        return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(feed, "unicode")}\n'.encode()

    def signature(self, signer: Signer, content: bytes) -> str:
        return armoured(signer.public_key, signer.sign(envelope(content)))


def _resource(table: Table, format: str, content: bytes) -> Row:
    digest = Digest.of(content)
    file = {
        "path": f"{table.name}.{format}",
        "format": format,
        "mediatype": _MEDIA[format],
        "bytes": digest.size,
        "hash": f"sha256:{digest.sha256}",
    }
    if format == "parquet":  # as a table, Frictionless would not check its hash, and would misread its blanks
        about = f"The rows of {table.name}.csv, with the same schema"
        return {"name": f"{table.name}-parquet", "type": "file", "description": about, **file}
    fields = [{"name": c.name, "type": c.type, "description": c.description} for c in table.columns]
    tabular = {"profile": "tabular-data-resource", "encoding": "utf-8", "dialect": _DIALECT}
    return {"name": table.name, **file, **tabular, "schema": {"fields": fields}}


def _json(content: Row) -> bytes:
    return (json.dumps(content, indent=1, default=text_of) + "\n").encode()


def _urn(ledger: str, name: object) -> str:
    return uuid.uuid5(uuid.NAMESPACE_URL, f"{OURS}:{ledger}/{name}").urn
