"""What an act of judgement reports once it has been tried on a session."""

from collections.abc import Callable
from dataclasses import dataclass

from ...domain.ledger.acts import Effect


@dataclass(frozen=True)
class ActResult:
    effect: Effect
    notice: str | None = None  # the kind of public notice that must come first
    needs_vote_on: tuple[str, ...] | None = None  # the indices whose committees decide; None: all it touches
    number: int | None = None  # of the correction, disruption or consultation it made
    idle: bool = False  # there was nothing to do
    # Background for the voters, worked out only when asked for, and free to change while they decide.
    appendix: Callable[[], Effect | None] = lambda: None
    parts: "tuple[ActResult, ...]" = ()  # of a decision for several indices
