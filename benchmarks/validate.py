"""The long statistical checks behind docs/validation.md.

    ./run python -m benchmarks.validate [PART ...]

Every estimate has a seed of its own, counted from 0, and none is left out.
"""

import sys
from math import exp, hypot, sqrt
from time import perf_counter

import loky
import numpy as np

import traffic
from benchmarks import exact
from benchmarks.cases import (
    COMMON_SETTINGS,
    DIFFUSIVE,
    DIFFUSIVE_VALUE,
    EXPONENTIAL_STOP,
    TRUE_VALUES,
    WANDERING,
    WANDERING_VALUE,
)
from benchmarks.tables import print_table
from traffic.output.wording import number

AWARENESS = "vehicles.ER.awareness"
# Problems that need levels spend their time copying particles, so they are run to 20%, not 10%.
COSTLY = (
    exact.RandomWalk,
    exact.BrownianBarrier,
    exact.WalkOrDelay,
    exact.FailureThenWalk,
    exact.ValueAndNoise,
    exact.NoiseAtAnyTime,
)


def shown(result):
    return f"{number(result.probability)} ± {result.relative_error:.1%}"


def against(result, truth):
    return number(truth), shown(result), f"{result.probability / truth - 1:+.1%}"


def scene_estimate(name, overrides, **options):
    return traffic.estimate(traffic.load_scenario(name, overrides), **options)


def accuracy():
    stop = "emergency_stop"
    cases = [
        (f"Awareness {mu}", "lane_change", {AWARENESS: mu}, p, 0.02)
        for mu, p in TRUE_VALUES.items()
    ]
    cases += [
        ("Diffusion 0.05", "lane_change", DIFFUSIVE, DIFFUSIVE_VALUE, 0.05),
        (
            "Awareness 1.7375, step 0.025 s",
            "lane_change",
            {AWARENESS: 1.7375, "time.step": 0.025},
            TRUE_VALUES[1.7375],
            0.02,
        ),
        ("Diffusion alone", WANDERING, {}, WANDERING_VALUE, 0.03),
        ("Emergency stop", stop, {}, exp(-(3.5**2) / 0.72), 0.02),
        ("Emergency stop, exponential", stop, EXPONENTIAL_STOP, exp(-30), 0.02),
    ]
    yield "Case", "`--rel-error`", "True", "Estimate", "Difference", "Model steps"
    for seed, (label, name, overrides, truth, goal) in enumerate(cases):
        result = scene_estimate(name, overrides, rel_error=goal, seed=seed)
        yield label, goal, *against(result, truth), f"{result.model_steps:,}"


def _coverage_row(label, truth, seeds, estimate):
    results = list(loky.get_reusable_executor().map(estimate, range(seeds)))
    ratios = np.array([result.probability / truth for result in results])
    covered = np.mean([result.interval[0] <= truth <= result.interval[1] for result in results])
    bias = f"{ratios.mean() - 1:+.1%} ± {ratios.std(ddof=1) / sqrt(seeds):.1%}"
    steps = np.median([result.model_steps for result in results])
    return label, number(truth), seeds, f"{covered:.1%}", bias, f"{steps:,.0f}"


COVERAGE_HEADINGS = "Case", "True", "Seeds", "Covered", "Bias of the mean", "Median steps"


def exact_coverage():
    yield COVERAGE_HEADINGS
    for problem in exact.PROBLEMS:
        goal = 0.2 if problem in COSTLY else 0.1
        yield _coverage_row(
            f"`{problem.__name__}`" + (", to 20%" if problem in COSTLY else ""),
            problem.truth(),
            200,
            lambda seed, p=problem, goal=goal: traffic.rare.estimate(p, rel_error=goal, seed=seed),
        )


def _scene_coverage(label, name, overrides, truth, seeds):
    return _coverage_row(
        label, truth, seeds, lambda seed: scene_estimate(name, overrides, seed=seed, workers=1)
    )


def stop_coverage():
    """Braking is exact at any step, so these use long ones."""
    yield COVERAGE_HEADINGS
    for label, overrides, truth in (
        ("Emergency stop", {"time.step": 1.0}, exp(-(3.5**2) / 0.72)),
        ("Emergency stop, exponential", EXPONENTIAL_STOP | {"time.step": 10.0}, exp(-30)),
    ):
        yield _scene_coverage(label, "emergency_stop", overrides, truth, 200)


def lane_change_coverage():
    yield COVERAGE_HEADINGS
    yield _scene_coverage(
        "Awareness 1.7375", "lane_change", {AWARENESS: 1.7375}, TRUE_VALUES[1.7375], 50
    )
    yield _scene_coverage("Diffusion 0.05", "lane_change", DIFFUSIVE, DIFFUSIVE_VALUE, 20)


def scenes():
    yield "Scene", "Estimate at `--rel-error 0.2`", "Model steps", "Seconds"
    for seed, name in enumerate(sorted(set(traffic.bundled_scenarios()) - {"motorway"})):
        started = perf_counter()
        result = traffic.estimate(name, rel_error=0.2, seed=seed)
        yield (
            f"`{name}`",
            shown(result),
            f"{result.model_steps:,}",
            f"{perf_counter() - started:.0f}",
        )


def agreement():
    yield "Scene", "`auto`", "Monte Carlo", "Apart, in standard errors"
    for seed, (name, overrides) in enumerate(COMMON_SETTINGS.items()):
        goal, trials = (0.2, 20) if name == "motorway" else (0.1, 40)
        auto = scene_estimate(name, overrides, rel_error=goal, seed=seed)
        plain = scene_estimate(name, overrides, method="mc", trials=trials, seed=100 + seed)
        spread = hypot(*(each.probability * each.relative_error for each in (auto, plain)))
        apart = (auto.probability - plain.probability) / spread
        yield f"`{name}`", shown(auto), shown(plain), f"{apart:+.1f}"


PARTS = {
    part.__name__: part
    for part in (
        accuracy,
        exact_coverage,
        stop_coverage,
        lane_change_coverage,
        scenes,
        agreement,
    )
}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or PARTS:
        rows = PARTS[chosen]()
        print_table(next(rows), rows)
