"""A program written against a release keeps working: lines may join surface.txt, but never leave it."""

from pathlib import Path

from support.surface import surface

PINNED = set(Path(__file__).with_name("surface.txt").read_text().splitlines())


def test_nothing_that_was_released_is_gone_or_changed():
    assert sorted(PINNED - set(surface())) == []


def test_whatever_is_added_is_added_on_purpose():
    assert sorted(set(surface()) - PINNED) == [], (
        "if these are to be supported for good, add them to surface.txt"
    )
