"""Rare-event estimation for any simulation that fits a small protocol. It knows nothing of traffic.

Example:
    A walk from 1 that steps up with probability 0.3 reaches 8 before 0 once in 658 times.

    >>> class Walk:
    ...     def __init__(self, chance):
    ...         self.random, self.position = chance.random, 1
    ...     def step(self):
    ...         self.position += 1 if self.random.random() < 0.3 else -1
    ...     def score(self):
    ...         return 8 - self.position
    ...     hit = property(lambda self: self.position == 8)
    ...     ended = property(lambda self: self.position == 0)
    >>> result = estimate(Walk, seed=1)
    >>> 1 / 1000 < result.probability < 1 / 450
    True
"""

from traffic.randomness import Chance
from traffic.rare.campaign import estimate
from traffic.rare.inference import Estimate
from traffic.rare.problem import Particle, Problem

__all__ = ["Chance", "Estimate", "Particle", "Problem", "estimate"]
