"""The protocol of a proposal, and the shares of several in a mixture."""

from collections.abc import Sequence
from typing import Protocol, Self

import numpy as np

from traffic.randomness import Script, Seed
from traffic.rare.paths import Array, Sample

_LARGEST_EXPONENT = 600.0
_ITERATIONS = 60


class Proposal(Protocol):
    @property
    def kind(self) -> str:
        """Tells the classes apart in a stored study."""

    @property
    def observes(self) -> bool:
        """Whether its ratios need a sample's states and draws, and not only its trace."""

    @property
    def is_wide(self) -> bool:
        """Whether it stands behind the others, and so has a least share."""

    def script(self, seed: Seed) -> Script:
        """Draws one path."""

    def log_ratios(self, samples: Sequence[Sample]) -> Array:
        """Of each path's density under this proposal to its nominal one."""

    def fitted(self, hits: Sequence[Sample], weights: Array) -> Self:
        """By weighted maximum likelihood. The `weights` add up to their effective number."""


def log_ratios(proposals: Sequence[Proposal], samples: Sequence[Sample]) -> Array:
    """A row for each sample, and a column for each proposal. A sample remembers its own."""
    ratios = np.empty((len(samples), len(proposals)))
    for column, proposal in enumerate(proposals):
        if new := [each for each in samples if proposal not in each.log_ratios]:
            for sample, ratio in zip(new, proposal.log_ratios(new).tolist(), strict=True):
                sample.log_ratios[proposal] = min(ratio, _LARGEST_EXPONENT)
        ratios[:, column] = [each.log_ratios[proposal] for each in samples]
    return ratios


def best_shares(ratios: Array, weights: Array, floor: float) -> Array:
    """Those with which the mixture's variance is least (He and Owen 2014).

    Args:
        ratios: Of weighted hits, as `log_ratios` gives them but without the logarithm.
        floor: What the defensive component adds to each hit's ratio.
    """
    shares = np.full(ratios.shape[1], 1.0 / ratios.shape[1])
    for _ in range(_ITERATIONS):
        mixed = ratios @ shares + floor
        gains = (weights / mixed) @ (ratios / mixed[:, None])
        shares = np.maximum(shares * np.sqrt(gains / (gains @ shares or 1.0)), 1e-9)
        shares /= shares.sum()
    return shares
