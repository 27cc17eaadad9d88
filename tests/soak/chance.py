"""Seeded choices."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import TypeVar

T = TypeVar("T")


def in_turns(choices: Sequence[T], chance: Random) -> Iterator[T]:
    """Each choice once before any comes again, so that a short run meets them all."""
    while True:
        yield from chance.sample(choices, len(choices))
