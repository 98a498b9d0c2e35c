"""One member of the ensemble."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from traffic.randomness import Chance, Seed, Source, guided_copy
from traffic.rare.problem import Particle
from traffic.support.copier import dismantle


@dataclass(slots=True)
class Walker:
    """A particle, its weight and its past.

    Attributes:
        early_draws: The z of its first few continuous draws, which its state may not show yet.
        hazards: Of each running clock, at the start of the last stage.
        stratum: The one that it was in at the last resampling.
        snapshot: If it has drawn nothing of late: itself as it was before those steps. It then
            needs no copy at each stage, since it can be run again from there.
        parts: If it is a copy: what `dismantle` needs to free it.
    """

    particle: Particle
    chance: Chance
    seed: Seed
    weight: float
    steps: int = 0
    stamp: object = None
    discrete: int = 0
    early_draws: Mapping[str, float] = field(default_factory=dict)
    hazards: Mapping[Source, float] = field(default_factory=dict)
    stratum: int = 0
    snapshot: "Walker | None" = None
    parts: Sequence[Any] = ()

    def copied(self) -> "Walker":
        particle, chance, parts = guided_copy(self.particle, self.chance)
        past = self.steps, self.stamp, self.discrete, self.early_draws, self.hazards, self.stratum
        return Walker(particle, chance, self.seed, self.weight, *past, parts=parts)

    def discard(self) -> None:
        """Free its particle, and that of its snapshot. Neither may be used again."""
        dismantle(self.parts)
        if self.snapshot:
            dismantle(self.snapshot.parts)
