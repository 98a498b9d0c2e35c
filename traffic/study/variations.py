"""The points of a variation file: all its combinations or a sample, less those that cannot run."""

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from traffic.scenario import Scenario
from traffic.study.storage.folders import Overrides
from traffic.support import limits
from traffic.support.errors import InputError
from traffic.support.options import whole_number

_SAMPLE = 1000  # of a file that is past the limit, unless another size is asked for


@dataclass(frozen=True)
class Selection:
    """
    Attributes:
        combinations: In the file, once the parameters that are set or varied are taken out.
        tried: All of those, or the size of the sample. Each is tried at every point of `vary`.
        skipped: How many points could not run, by the reason.
    """

    combinations: int
    tried: int
    skipped: dict[str, int]


def select(
    base: Scenario, grid: Sequence[Overrides], sample: int | None, check: Callable[[Overrides], Any]
) -> tuple[list[Overrides], Selection]:
    """`grid` has further overrides for each. The sample is the same whatever the seed."""
    variation, label = base._origin.variation, base._origin.label
    assert variation is not None
    variation = variation.without([*base._origin.overrides, *grid[0]])
    most = max(1, limits.SWEEP_POINTS // len(grid))
    wanted = most if variation.size <= most else min(most, _SAMPLE)
    wanted = wanted if sample is None else whole_number("sample", sample, 1, most)
    numbers = random.Random(0).sample(range(variation.size), min(wanted, variation.size))
    points, skipped = [], Counter[str]()
    for values in map(variation.combination, sorted(numbers)):
        for more in grid:
            try:
                check(point := values | more)
                points.append(point)
            except InputError as error:
                skipped[str(error).removeprefix(f"{label}: ")] += 1
    if not points:
        raise InputError(f"{label}: no combination can run. Mostly, {skipped.most_common(1)[0][0]}")
    return points, Selection(variation.size, len(numbers), dict(skipped.most_common()))
