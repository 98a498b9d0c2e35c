"""Grouping particles by their state, and resampling each group."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from traffic.rare import tuning
from traffic.rare.features import SCORE, State, Value, code_of, discrete_part
from traffic.rare.paths import Array

type Labels = NDArray[np.intp]
type Values = list[Value | None]  # of one feature, for each particle

_A_NUMBER = "a number"


class Strata(NamedTuple):
    """
    Attributes:
        labels: Each particle's stratum, counted from 0.
        codes: For each stratum: a number that stands for it in any run.
        marginals: A row for each feature that varies, with such a number for each stratum's value.
        masses: The weight of each stratum.
        claims: For each stratum: its share of the particles, if nothing is known of the risk.
    """

    labels: Labels
    codes: list[int]
    marginals: Labels
    masses: Array
    claims: Array


def stratify(states: Sequence[State], weights: Array, floor: float) -> Strata:
    """A stratum is one combination of the discrete values. It is divided further by the quantity in
    whose tail a particle lies furthest, and by how far.

    So that state which doesn't matter cannot crowd out state that does, each value of each single
    feature has a claim too. A group that weighs less than the `floor` claims that much less.
    """
    values_of, quantities = _varying_features(states)
    discrete = {name: _as_labels(values) for name, values in values_of.items()}
    joint = np.zeros(len(states), np.intp)
    for labels in discrete.values():
        joint = _renumbered(joint * len(states) + labels)
    furthest, tails = np.zeros(len(states), np.intp), np.zeros(len(states), np.intp)
    overall, everyone = {}, np.zeros(len(states), np.intp)
    for number, (name, values) in enumerate(quantities.items(), 1):
        levels = _tail_levels(values, joint, weights)
        is_further = np.abs(levels) > np.abs(tails)
        furthest, tails = (
            np.where(is_further, number, furthest),
            np.where(is_further, levels, tails),
        )
        overall[name] = _tail_levels(values, everyone, weights) if joint.any() else levels
    alone = [*discrete.values(), *map(_renumbered, overall.values())]
    labels = _renumbered((joint * (len(quantities) + 1) + furthest) * 256 + tails)
    claims = tuning.JOINT_SHARE * _claims(labels, weights, floor)
    for each in alone:
        claims += (1.0 - tuning.JOINT_SHARE) / len(alone) * _claims(each, weights, floor)
    if SCORE in quantities:
        own = _claims(alone[len(discrete) + list(quantities).index(SCORE)], weights, floor)
        claims += tuning.SCORE_SHARE * (own - claims)
    names, firsts = ["", *quantities], np.unique(labels, return_index=True)[1].tolist()
    codes = [
        code_of((discrete_part(states[at]), names[furthest[at]], int(tails[at]))) for at in firsts
    ]
    marginals = [[code_of((name, own[at])) for at in firsts] for name, own in values_of.items()]
    marginals += [
        [code_of((name, "tail", level)) for level in levels[firsts].tolist()]
        for name, levels in overall.items()
    ]
    return Strata(
        labels,
        codes,
        np.array(marginals, np.intp).reshape(-1, len(codes)),
        np.bincount(labels, weights),
        np.bincount(labels, claims) / claims.sum(),
    )


def resample(
    labels: Labels, weights: Array, wanted: Array, rng: np.random.Generator
) -> tuple[Labels, Array]:
    """The parent and the weight of each new particle, in the order of the strata.

    A stratum keeps its weight exactly, unless it wants less than half a particle. It then survives
    by Russian roulette.
    """
    masses, chances = np.bincount(labels, weights), np.minimum(1.0, 2.0 * wanted)
    counts = np.maximum(1, np.round(wanted)).astype(np.intp) * (rng.random(len(masses)) < chances)
    order = np.argsort(labels, kind="stable")
    ends = np.cumsum((weights / masses[labels])[order])  # each stratum spans one unit
    strata = np.repeat(np.arange(len(masses)), counts)
    ranks = np.arange(len(strata)) - np.repeat(np.cumsum(counts) - counts, counts)
    places = strata + (ranks + rng.random(len(masses))[strata]) / counts[strata]
    last = np.cumsum(np.bincount(labels)) - 1
    first = np.append(0, last[:-1] + 1)
    picked = np.searchsorted(ends, places, "right").clip(first[strata], last[strata])
    return order[picked], masses[strata] / (counts * chances)[strata]


def _varying_features(states: Sequence[State]) -> tuple[dict[str, Values], dict[str, Array]]:
    """The discrete ones, and the quantities."""
    discrete, quantities = {}, {}
    for name in dict.fromkeys(
        name for keys in {tuple(each): 0 for each in states} for name in keys
    ):
        values = [each.get(name) for each in states]
        if len(distinct := dict.fromkeys(values)) == 1:
            continue
        kinds = set(map(type, distinct))
        if len(distinct) <= tuning.MOST_VALUES and float not in kinds:
            discrete[name] = values
        elif str not in kinds:
            quantities[name] = _as_quantity(values)
        elif kinds != {str}:  # such as a number that may be None
            discrete[name] = [each if type(each) is str else _A_NUMBER for each in values]
            numbers = [None if type(each) is str else each for each in values]
            quantities[name] = _as_quantity(numbers)
    return discrete, quantities


def _as_quantity(values: Values) -> Array:
    """One that is missing counts as 0."""
    numbers: Array = np.array(values, float)
    return np.asarray(np.nan_to_num(numbers, posinf=1e100, neginf=-1e100).round(9))


def _as_labels(values: Values) -> Labels:
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    return np.array([numbers[value] for value in values])


def _renumbered(keys: Labels) -> Labels:
    return np.unique(keys, return_inverse=True)[1]


def _tail_levels(values: Array, groups: Labels, weights: Array) -> Labels:
    """How far each value is out in its group: 0 in the bulk, and negative in the lower tail."""
    shares = weights / np.bincount(groups, weights)[groups]
    tails = []
    for signed in (values, -values):
        order = np.lexsort((signed, groups))
        reached = np.cumsum(shares[order]) - groups[order]
        is_last = np.append((np.diff(signed[order]) != 0) | (np.diff(groups[order]) != 0), True)
        tail = np.empty(len(values))
        tail[order] = reached[is_last][np.cumsum(is_last) - is_last]  # ties count alike
        tails.append(np.maximum(tail, shares).clip(1e-30))
    lower, upper = (np.log(each) // np.log(tuning.TAIL_RATIO) for each in tails)
    levels = np.where(lower > upper, -lower, upper).clip(-64, 64).astype(np.intp)
    return np.where(np.maximum(lower, upper) > 0, levels, 0)


def _claims(labels: Labels, weights: Array, floor: float) -> Array:
    """For each particle: its part of its group's equal share."""
    masses = np.bincount(labels, weights)
    shares = np.minimum(1.0, masses / floor)
    return np.asarray(weights / masses[labels] * shares[labels] / shares.sum())
