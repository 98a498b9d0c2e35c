"""Seeds as paths in a tree, so that each trial, level and particle has streams of its own."""

import random
from typing import NamedTuple

import numpy as np

from traffic.support.marks import mark_immutable


@mark_immutable
class Seed(NamedTuple):
    """A root seed and a key. Different keys give independent streams, in any order of use."""

    root: int
    key: tuple[int, ...] = ()

    def at(self, *key: int) -> "Seed":
        return Seed(self.root, (*self.key, *key))

    def python(self) -> random.Random:
        """A standard-library generator. Seeded with text, it takes all 512 bits of a SHA-2 hash."""
        return random.Random(f"{self.root}{self.key}")

    def numpy(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.root, spawn_key=self.key))
