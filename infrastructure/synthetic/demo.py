"""Two years in the life of an administrator, on the synthetic market."""

import shutil
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import date
from pathlib import Path

import pandas as pd

from ...domain.errors import IndexLedgerError, RefusedError
from ..api.distribute import check
from ..api.ledger import Ledger
from ..api.ledger import open as open_ledger
from ..files.atomic import atomic
from ..files.sqlite import SIDE_FILES
from ..files.writer import write
from ..rulebooks.files import built_in_names, read_rulebook
from ..store.database import Database
from ..store.log import SqlLog
from .credit import synthetic_credit
from .market import synthetic_market

_FIRST, _LAST, _BASE = date(2023, 1, 3), date(2024, 12, 31), "2023-01-31"
_LATER_BASE = "2024-05-31"  # for the indices derived from ust-broad, which keeps the demo short
_OUTAGE = "2024-03-12"
_MARKER = "SYNTHETIC.txt"
_ABOUT = """\
Made by `indexledger demo`, which writes data/, published/ and the factsheet again each time it runs.
It replaces demo.db too, unless something has been recorded in it since.
Every security, price and level here is synthetic. The files in data/ show the input formats.
"""


class Demo:
    index = "mirae-ust-3-5"
    bad_day = "2024-11-29"  # a rebalance day, so the error lasts

    def __init__(self, folder: Path, store: str | None) -> None:
        self._folder, self._data, self._out = folder, folder / "data", folder / "published"
        self._store = store or str(folder / "demo.db")
        self.store_name = self._store if "://" not in self._store else Database(self._store).name
        self.results, self.faults = pd.DataFrame(), 0

    def steps(self) -> Iterator[str]:
        """Do it all, saying what each step did."""
        self._clear()
        try:
            yield from self._story()
        finally:
            if self._store_is_ours():
                with suppress(IndexLedgerError):  # the next demo will then leave the store alone
                    self._mark(self._last_event())

    def _story(self) -> Iterator[str]:
        with self._as("operator") as ledger:
            if len(ledger.trail(last=1)):
                raise RefusedError(f"{self.store_name} is in use; the demo needs a new store")
            yield self._load(ledger)
            yield from self._run(ledger)
            yield from self._govern(ledger)
            yield self._distribute(ledger)
            replayed, self.faults = ledger.replay(), len(ledger.verify(distributed=self._out))
            status = replayed.set_index("index")["status"]
            self.results = ledger.indices().assign(replay=lambda listing: listing["id"].map(status))
            yield (
                f"Replayed {replayed['levels'].sum():,} levels from the log and verified it and the folder: "
                f"{self.faults} faults."
            )

    def _clear(self) -> None:
        """Only what an earlier demo made is removed."""
        if self._folder.is_dir() and any(self._folder.iterdir()) and not (self._folder / _MARKER).exists():
            raise RefusedError(f"{self._folder} holds other files; choose another folder")
        if (sent := self._out.is_dir() and any(self._out.iterdir())) and len(check(self._out)):
            raise RefusedError(f"{self._out} is not as the demo left it; remove it, or choose another folder")
        store, marker = self._folder / "demo.db", self._folder / _MARKER
        if self._store_is_ours() and store.exists():
            if self._last_event() not in marker.read_text(encoding="utf-8", errors="replace"):
                raise RefusedError(
                    f"{store} is not as the demo left it, and may hold your work; "
                    "remove it yourself, or choose another folder"
                )
            for suffix in ("", *SIDE_FILES):
                Path(f"{store}{suffix}").unlink(missing_ok=True)
        if sent:  # it belongs to the ledger that is being replaced
            shutil.rmtree(self._out)
        (self._data / "credit").mkdir(parents=True, exist_ok=True)
        if not marker.exists():
            self._mark("")

    def _store_is_ours(self) -> bool:
        return Path(self._store).absolute() == (self._folder / "demo.db").absolute()

    def _last_event(self) -> str:
        with closing(Database(self._store)) as database:
            log = SqlLog(database, create=False)
            return f"The last event that it recorded has the hash {log.hash_at(log.head())}.\n"

    def _mark(self, last_event: str) -> None:
        with atomic(self._folder / _MARKER) as temporary:
            temporary.write_text(_ABOUT + last_event, encoding="utf-8")

    def _load(self, ledger: Ledger) -> str:
        rows = 0
        markets = {
            self._data: synthetic_market(_FIRST, _LAST),
            self._data / "credit": synthetic_credit(_FIRST, _LAST),
        }
        for folder, market in markets.items():
            for kind, frame in market.items():
                write(frame, folder / f"{kind}.csv")
                rows += ledger.load(kind, folder / f"{kind}.csv")["rows"].sum()
        return (
            f"Wrote a market for {_FIRST.year} and {_LAST.year} to {self._data} and loaded its {rows:,} rows."
        )

    def _run(self, ledger: Ledger) -> Iterator[str]:
        rulebooks = {name: read_rulebook(name) for name in built_in_names()}
        for name in sorted(rulebooks, key=lambda name: rulebooks[name].kind != "bonds"):
            base = _BASE if "broad-" not in name else _LATER_BASE
            ledger.define(name, base_date=base, settings={"disclosures.data": "Synthetic."})
        ledger.declare_disruption("ftse-ladder-3-10", _OUTAGE, _OUTAGE, reason="The price feed was down")
        ledger.run(to="2024-11-27")
        yield f"Ran {len(rulebooks)} indices. On {_OUTAGE} a disruption carried ftse-ladder-3-10's prices."

        held = ledger.constituents(self.index, "2024-11-27").nlargest(1, "weight")["id"].item()
        prices = pd.read_csv(self._data / "prices.csv")
        right = prices.query("date == @day and id == @held", local_dict={"day": self.bad_day, "held": held})
        write(right, self._data / "right-price.csv")
        write(right.assign(bid=right["bid"] + 2, ask=right["ask"] + 2).round(6), self._data / "bad-price.csv")
        ledger.load("prices", self._data / "bad-price.csv")
        ledger.run()
        warning = ledger.findings(self.index, self.bad_day, self.bad_day)["detail"].iloc[0]
        yield f"A bad price for {held} slipped in on {self.bad_day}. The checks warned: {warning}."

    def _govern(self, ledger: Ledger) -> Iterator[str]:
        ledger.committee.create(["chair", "risk", "legal"], quorum=2)
        reason = "The vendor confirmed that the price was two points too high"
        proposed = ledger.correct("prices", self._data / "right-price.csv", reason=reason)
        for member in ("chair", "risk"):
            with self._as(member) as theirs:
                theirs.committee.vote(proposed.proposal or 0, "approve", reason="The impact is material")
        impact = proposed.tables["indices"]
        yield (
            f"A month later it took a vote to correct. The committee approved, which restated "
            f"{impact['days'].sum()} levels in {len(impact)} indices by up to "
            f"{impact['largest_bp'].abs().max():.1f} bp."
        )
        ledger.committee.change_methodology(
            self.index,
            "2025-03-03",
            settings={"eligibility.max_term": "7y"},
            reason="Users asked for a wider band",
        )
        yield f"A proposal to widen the band of {self.index}, with its back-test, is still open."

    def _as(self, actor: str) -> Ledger:
        return open_ledger(self._store, actor=actor)

    def _distribute(self, ledger: Ledger) -> str:
        ledger.distribute(self._out, start=_LAST)
        ledger.factsheet(self.index, sheet := self._folder / "factsheet.html")
        return f"Sent the clients' files of {_LAST} to {self._out}, and wrote the factsheet {sheet}."
