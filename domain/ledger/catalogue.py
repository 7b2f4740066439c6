"""Every event, by its stored topic."""

from . import (
    committees,
    decisions,
    distribution,
    families,
    index,
    inputs,
    proposals,
    public,
    records,
    signatures,
)
from .events import EVENTS

# Importing a module registers its events.
__all__ = [
    "EVENTS",
    "committees",
    "decisions",
    "distribution",
    "families",
    "index",
    "inputs",
    "proposals",
    "public",
    "records",
    "signatures",
]
