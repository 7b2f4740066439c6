"""A family of two maturity bands, on four zero-coupon bonds."""

from . import tiny

SHORT, LONG = ["A", "B"], ["C", "D"]
NOTES = [
    tiny.note(name, f"{year}-06-15") for name, year in zip("ABCD", (2025, 2026, 2028, 2030), strict=True)
]
BANDS = """
extends = "ust-broad"
name = "Zeros, {band} {{x}}"
base_date = 2024-01-31
eligibility.types = ["zero"]

[family]
id = "z-{band}"

[family.band]
short = { "eligibility.max_term" = "3y" }
long = { "eligibility.min_term" = "3y" }
"""
MANY = BANDS.replace('"z-{band}"', f'"z-{{band}}-{{copy}}"\ncopy = {[str(n) for n in range(55)]}')


def bid(day, id):
    """A, B, C and D gain 0.01, 0.02, 0.03 and 0.04 for each day of February's date."""
    return 80 + 0.01 * ("ABCD".index(id) + 1) * int(day[-2:]) * (day >= "2024-02")


def market(ledger, last="2024-02-02", bid=bid):
    return tiny.load(ledger, NOTES, "2024-01-22", last, bid)


def written(folder, text, name="bands"):
    (path := folder / f"{name}.toml").write_text(text)
    return path


def family(ledger, folder, text=BANDS, **how):
    market(ledger, **how).define(written(folder, text))
    return ledger
