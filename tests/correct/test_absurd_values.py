"""No option lets in a number that would overflow the calculation."""

import pytest

from indexledger.domain.inputs.kinds import KINDS
from support import tiny

DAY = "2024-02-07"
ABSURD = ["1e308", "1e-308", "inf"]
ROWS = {
    "securities": "id=Z type=tips coupon=1 issue_date=2020-01-15 maturity_date=2030-01-15 base_cpi=250",
    "amounts": f"id=A date={DAY} outstanding=1e9",
    "prices": f"id=A date={DAY} bid=100",
    "futures": f"date={DAY} root=TY month=2024-03 price=110",
    "fx": f"date={DAY} pair=EURUSD spot=1.1",
    "cpi": "month=2024-01 cpi=300",
    "rates": f"name=SOFR date={DAY} rate=5",
    "schedules": "id=A date=2028-01-15 type=call price=100",
    "actions": f"id=A date={DAY} action=redemption price=100",
    "weights": f"id=A date={DAY} weight=0.5",
    "parent-levels": f"date={DAY} level=100",
    "parent-constituents": f"id=A date={DAY} market_value=1e9 oad=5",
    "funding": f"date={DAY} level=100",
}


@pytest.fixture
def run(ledger):
    tiny.zeros(tiny.load(ledger, [tiny.note(id, "2030-01-15") for id in "AB"], "2024-01-22", "2024-02-09"))
    ledger.run(to="2024-02-08")
    return ledger


@pytest.mark.parametrize("kind", ROWS)
def test_a_file_with_an_absurd_number_is_refused_by_its_column(run, cli, tmp_path, kind):
    path, sound = tmp_path / "input.csv", dict(pair.split("=") for pair in ROWS[kind].split())
    for column in (c.name for c in KINDS[kind].values if c.type in ("number", "price")):
        for value, command in zip(ABSURD, (["correct", "--reason", "Test"], ["load"], ["load"]), strict=True):
            row = sound | {column: value}
            path.write_text(f"{','.join(row)}\n{','.join(row.values())}\n")
            assert f"column {column}" in cli(*command, kind, path, "--accept-implausible", code=2).err


@pytest.mark.parametrize("value", ABSURD)
def test_an_absurd_price_given_by_hand_is_refused(run, cli, value):
    before = len(run.trail())
    for command in (
        ["price", "override", DAY, "A", "--bid", value],
        ["price", "override", DAY, "A", "--bid", "100", "--ask", value],
        [
            "disruption",
            "declare",
            "x",
            "--from",
            "2024-02-09",
            "--treatment",
            "prices",
            "--price",
            f"A={value}",
        ],
    ):
        assert value.replace("e3", "e+3") in cli(*command, "--reason", "Test", code=2).err
    cli("security", "A", "--settle", DAY, "--price", value, code=2)
    assert len(run.trail()) == before


@pytest.mark.parametrize("bid", [1e-6, 1e7])
def test_the_most_extreme_price_allowed_still_gives_a_level(run, bid):
    run.override_price(DAY, "A", bid, reason="Test")
    assert run.levels("x", DAY, DAY)["exact"].item() == pytest.approx(1000 * (bid + 100) / 200)
