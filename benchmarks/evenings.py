"""A month of real evenings, closed from the command line and killed at random.

October 2012, with a late file, a held price and a restatement. The folder must pass `check` and `verify`,
and its levels must equal those of a ledger that was given the right prices at once.
"""

import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import indexledger

from .harness import REAL, require_real_data

INDICES = ("ust-broad", "ust-broad-eur", "ust-broad-eur-hedged", "ust-broad-dhi", "solactive-ust-0-1")
BASE, LAST, LATE, HELD, REVISED = "2012-09-28", "2012-10-31", "2012-10-10", "2012-10-16", "2012-10-22"
DAILY = {"prices": "prices-2012.csv.gz", "fx": "fx.csv", "futures": "futures.csv"}


class Desk:
    def __init__(self, folder: Path) -> None:
        self.folder, self.kills, self.pace, self.random = folder, 0, 3.0, random.Random(1)
        self.rows = {kind: pd.read_csv(REAL / name, dtype=str) for kind, name in DAILY.items()}
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key"], check=True)

    def command(self, *words: str, timeout: float | None = None) -> int:
        start = [sys.executable, "-m", "indexledger", "--key", "key"]
        ran = subprocess.run(
            [*start, *words], cwd=self.folder, timeout=timeout, capture_output=True, check=False
        )
        assert b"Traceback" not in ran.stderr, ran.stderr.decode()
        return ran.returncode

    def deliver(self, kind: str, day: str, wrong: tuple[str, float] | None = None) -> None:
        rows = self.rows[kind][self.rows[kind]["date"] == day].drop(columns="date")
        if wrong:
            chosen = rows["cusip"] == wrong[0]
            rows.loc[chosen, "bid"] = str(float(rows.loc[chosen, "bid"].item()) + wrong[1])
        if len(rows):
            (self.folder / "inbox" / kind).mkdir(parents=True, exist_ok=True)
            rows.to_csv(self.folder / "inbox" / kind / f"{day}.csv", index=False)

    def close(self, day: str, code: int) -> None:
        words = ("close", "--date", day, "--inbox", "inbox", "--out", "out")
        try:  # Python kills it with SIGKILL. The first part of its time goes on imports
            self.command(*words, timeout=self.pace * self.random.uniform(0.45, 1.0))
            measures = False
        except subprocess.TimeoutExpired:
            self.kills, measures = self.kills + 1, True
        began = time.monotonic()
        assert (found := self.command(*words)) == code, f"{day}: exit {found}"
        self.pace = time.monotonic() - began if measures else self.pace * 0.8

    def start(self, store: str, through: str) -> indexledger.Ledger:
        ledger = indexledger.open(self.folder / store)
        for kind in ("securities", "amounts"):
            ledger.load(kind, REAL / f"{kind}.csv")
        for kind, rows in self.rows.items():
            ledger.load(kind, rows[rows["date"].between("2012-07-01", through)])
        for name in INDICES:
            ledger.define(name, base_date=BASE)
        ledger.run()
        return ledger


def main() -> None:
    require_real_data()
    with tempfile.TemporaryDirectory() as place:
        desk = Desk(folder := Path(place))
        with desk.start("right.db", LAST) as right:
            wanted = {name: right.levels(name)["level"].tolist() for name in INDICES}
            bond = right.constituents("ust-broad", BASE).nlargest(1, "weight")["id"].item()
            open_days = {f"{day:%F}" for day in right.levels("ust-broad")["date"]}
        desk.start("indexledger.db", BASE).close()
        days = [f"{day:%F}" for day in pd.bdate_range(BASE, LAST)[1:]]
        for day in days:
            for kind in ("fx", "futures"):
                desk.deliver(kind, day)
            if day == LATE:
                desk.close(day, 3)
            if day == HELD:
                desk.deliver("prices", day, (bond, -5.0))
                desk.close(day, 3)
            desk.deliver("prices", day, (bond, -0.25) if day == REVISED else None)
            if day == days[days.index(REVISED) + 2]:
                desk.deliver("prices", REVISED)
                assert (
                    desk.command(
                        "correct",
                        "prices",
                        f"inbox/prices/{REVISED}.csv",
                        "--date",
                        REVISED,
                        "--reason",
                        "Revised",
                    )
                    == 0
                )
            desk.close(day, 0)
        assert desk.command("check", "out", "--public-key", "key.pub") == 0
        assert desk.command("verify", "--distributed", "out") == desk.command("replay") == 0
        issues = sorted(folder.glob("out/*/*/levels.csv"))
        sent = (
            pd.concat(map(pd.read_csv, issues))
            .drop_duplicates(["index", "date"], keep="last")
            .sort_values("date")
        )
        assert {name: rows["level"].tolist() for name, rows in sent.groupby("index")} == wanted
        print(f"{len(days)} evenings, {len(open_days) - 1} open, {desk.kills} kills, {len(issues)} issues")


if __name__ == "__main__":
    main()
