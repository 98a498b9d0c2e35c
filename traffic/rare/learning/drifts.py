"""Fitting the drift of the noise to the pilot's hits.

Noise does its harm shortly before the event, whenever that is. So the hits are lined up at their
ends to find one pattern, and the proposal places it at each possible time. A single mean over time
would settle on one of those times and miss the risk at all the others.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import log, sqrt

from traffic.randomness.proposal import Drift, input_key, split_key
from traffic.rare.learning.samples import Sample, tempered

_DRIFTING_SHARE = 0.9  # the rest have plain noise, which bounds the noise's weight
_AT_ANY_TIME = 0.15  # the share spread over all times, whether or not a hit came then
_MOST_KINDS = 6

type Pattern = dict[tuple[str, int], float]  # the mean by stream and by blocks before its last


def fit_drifts(samples: Sequence[Sample]) -> tuple[Drift, ...]:
    """One pattern for each kind of outcome, since different pairs need different pushes."""
    kinds: dict[tuple[str, ...], list[Sample]] = defaultdict(list)
    for sample in samples:
        if sample.record.noise:
            kinds[sample.kind].append(sample)
    pulls = {kind: sqrt(sum(each.weight for each in group)) for kind, group in kinds.items()}
    found = [
        (pulls[kind], drifts)
        for kind in sorted(kinds, key=lambda kind: -pulls[kind])[:_MOST_KINDS]
        if (drifts := _fit_kind(kinds[kind]))
    ]
    total = sum(pull for pull, _ in found)
    return tuple(
        Drift(_DRIFTING_SHARE * drift.share * pull / total, drift.means)
        for pull, drifts in found
        for drift in drifts
    )


def _fit_kind(samples: Sequence[Sample]) -> list[Drift]:
    shares, size = tempered(samples)
    ends = [_last_blocks(sample) for sample in samples]
    pattern = _pattern(samples, shares, ends, size)
    if not pattern:
        return []
    # Streams that are drawn at the same pace end in the same block, so the strongest keeps time.
    clock = max(pattern, key=lambda key: abs(pattern[key]))[0]
    seen: dict[int, float] = defaultdict(float)
    for share, last in zip(shares, ends, strict=True):
        seen[last.get(clock, 1)] += share
    times = range(1, max(seen) + 2)
    return [
        Drift(
            (1.0 - _AT_ANY_TIME) * seen.get(end, 0.0) + _AT_ANY_TIME / len(times),
            {
                input_key(name, end - lag): mean
                for (name, lag), mean in pattern.items()
                if lag < end
            },
        )
        for end in times
    ]


def _last_blocks(sample: Sample) -> dict[str, int]:
    last: dict[str, int] = {}
    for name, block in map(split_key, sample.record.noise):
        last[name] = max(block, last.get(name, 0))
    return last


def _pattern(
    samples: Sequence[Sample], shares: Sequence[float], ends: Sequence[dict[str, int]], size: float
) -> Pattern:
    """Each stream's means, shrunk as James and Stein would: to nothing if they may be luck."""
    streams: dict[str, dict[int, list[float]]] = defaultdict(dict)
    for sample, share, last in zip(samples, shares, ends, strict=True):
        for key, (count, total) in sample.record.noise.items():
            name, block = split_key(key)
            sums = streams[name].setdefault(last[name] - block, [0.0, 0.0])
            sums[0] += share * count
            sums[1] += share * total
    pattern: Pattern = {}
    for name, blocks in streams.items():
        usual = 0.25 * max(count for count, _ in blocks.values())
        kept = {lag: sums for lag, sums in blocks.items() if sums[0] >= usual}
        evidence = size * sum(total * total / count for count, total in kept.values())
        if evidence > len(kept) + sqrt(2.0 * len(kept)) * sqrt(2.0 * log(2 * len(streams))):
            shrink = 1.0 - len(kept) / evidence
            pattern |= {(name, lag): shrink * total / count for lag, (count, total) in kept.items()}
    return pattern
