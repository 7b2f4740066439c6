"""Credit rating scales, and the one quality that an index takes from two agencies."""

# fmt: off
SP_SCALE: tuple[str, ...] = (
    "AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-",
    "BB+", "BB", "BB-", "B+", "B", "B-", "CCC+", "CCC", "CCC-", "CC", "C", "D",
)
MOODYS_SCALE: tuple[str, ...] = (
    "Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3",
    "Ba1", "Ba2", "Ba3", "B1", "B2", "B3", "Caa1", "Caa2", "Caa3", "Ca", "C",
)
# fmt: on
UNRATED = ("", "NR", "WR")

_INVESTMENT_GRADE = SP_SCALE[: SP_SCALE.index("BBB-") + 1]
_AS_SP: dict[str, str] = dict(zip(MOODYS_SCALE, SP_SCALE[:-1], strict=True))  # Moody's has no D


def index_quality(sp: str, moodys: str) -> str:
    """S&P's rating, else Moody's on S&P's scale; of a split rating, the investment-grade one."""
    mapped = _AS_SP.get(moodys, "")
    if sp in UNRATED or (mapped in _INVESTMENT_GRADE and sp not in _INVESTMENT_GRADE):
        return mapped
    return sp
