"""The long statistical checks behind docs/validation.md.

    ./run python -m benchmarks.validate [--brief] [PART ...]

Every estimate has a seed of its own, counted from 0, and none is left out. With --brief, `accuracy`
runs to 7%, and the series of seeds are shorter.
"""

import sys
from math import exp, hypot, sqrt
from time import perf_counter, process_time

import loky
import numpy as np

import traffic
from benchmarks import exact
from benchmarks.cases import (
    COMMON_SETTINGS,
    DIFFUSIVE,
    DIFFUSIVE_VALUE,
    EXPONENTIAL_STOP,
    RAISED_HIGHWAY,
    TRUE_VALUES,
    WANDERING,
    WANDERING_VALUE,
)
from benchmarks.generated import KINDS, generate
from benchmarks.scenes import all_scenes
from benchmarks.tables import print_table
from traffic.output.wording import number

IS_BRIEF = "--brief" in sys.argv
AWARENESS = "vehicles.ER.awareness"
# Scenes that an earlier method got wrong have a long series of seeds, and the others a single one.
HARD = (
    *("takeover", "voting", "hysteresis", "backlog", "kalman", "own_generator"),
    *("burst_loss", "track_confirmation"),
)
UNSEEN_SEEDS = range(600_000, 600_300)  # of generated problems. Only 600,256 has been tuned on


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
        goal = 0.07 if IS_BRIEF else goal
        result = scene_estimate(name, overrides, rel_error=goal, seed=seed)
        yield label, goal, *against(result, truth), f"{result.model_steps:,}"


def on_all_cores(function, seeds):
    one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    return loky.get_reusable_executor(env=one_thread).map(function, seeds)


def _covers(result, truth):
    return result.interval[0] <= truth <= result.interval[1]


def _coverage_row(label, truth, seeds, estimate):
    results = list(on_all_cores(estimate, range(seeds)))
    ratios = np.array([result._value / truth for result in results])
    return (
        label,
        number(truth),
        seeds,
        f"{np.mean([_covers(result, truth) for result in results]):.1%}",
        f"{ratios.mean() - 1:+.1%} ± {ratios.std(ddof=1) / sqrt(seeds):.1%}",
        f"{ratios.min():.2f}",
        sum(bool(result.warnings) for result in results),
        f"{np.median([result.model_steps for result in results]):,.0f}",
    )


COVERAGE_HEADINGS = (
    *("Case", "True", "Seeds", "Covered", "Bias of the mean", "Lowest / true", "Warned"),
    "Median steps",
)


def exact_coverage():
    yield COVERAGE_HEADINGS
    for problem in exact.PROBLEMS:
        yield _coverage_row(
            f"`{problem.__name__}`",
            problem.truth(),
            6 if IS_BRIEF and problem is not exact.TenValues else 40,
            lambda seed, p=problem: traffic.rare.estimate(p, seed=seed),
        )


def scene_coverage(label, name, overrides, truth, seeds):
    return _coverage_row(
        label, truth, seeds, lambda seed: scene_estimate(name, overrides, seed=seed, workers=1)
    )


def hard_scenes():
    yield COVERAGE_HEADINGS
    for name in HARD:
        module = all_scenes()[name]
        yield scene_coverage(f"`{name}`", module.SCENE, {}, module.truth(), 3 if IS_BRIEF else 20)


def _one_run_of_each(scenes):
    yield "Scene", "True", "Estimate", "Difference", "Covered", "Warned", "Model steps"
    for name, module in scenes.items():
        result, truth = traffic.estimate(module.SCENE, seed=0), module.truth()
        facts = _covers(result, truth), bool(result.warnings), f"{result.model_steps:,}"
        yield f"`{name}`", *against(result, truth), *facts


def users_scenes():
    return _one_run_of_each({n: each for n, each in all_scenes().items() if n not in HARD})


def unseen_scenes():
    return _one_run_of_each(all_scenes("benchmarks.unseen"))


def rates():
    yield COVERAGE_HEADINGS
    for name, module in all_scenes("benchmarks.rates").items():
        yield _coverage_row(
            f"`{name}`",
            module.truth(),
            3 if IS_BRIEF else 20,
            lambda seed, scene=module.SCENE: traffic.rate(scene, seed=seed, workers=1),
        )


def raised_highway():
    """Windows against plain driving, for all the traffic."""
    yield "Method", "Per million km", "Warned", "CPU seconds"
    for method, effort in ("auto", {"rel_error": 0.039}), ("mc", {"particles": 5, "trials": 210}):
        started = process_time()
        scenario = traffic.load_scenario("highway", RAISED_HIGHWAY)
        result = traffic.rate(scenario, method=method, seed=0, workers=1, max_time=10_000, **effort)
        rate = f"{result.per_million_km:.0f} ± {result.relative_error:.1%}"
        yield method, rate, len(result.warnings), f"{process_time() - started:.0f}"


def _generated_case(seed):
    problem = generate(seed)
    result = traffic.rare.estimate(problem, seed=seed)
    is_low = result.probability < 0.5 * problem.truth
    if is_low or not _covers(result, problem.truth):
        ratio, doubts = result.probability / problem.truth, len(result.warnings)
        print(f"{seed}: {problem}: {ratio:.2f} of the truth, {doubts} warnings", file=sys.stderr)
    facts = _covers(result, problem.truth), is_low, bool(result.warnings), result.model_steps
    return type(getattr(problem, "kind", problem)).__name__, *facts


def generated():
    yield "Kind", "Problems", "Covered", "Under half, unwarned", "Warned", "Median steps"
    rows = list(on_all_cores(_generated_case, UNSEEN_SEEDS))
    for kind in (*(each.__name__ for each in KINDS), "Automaton", "All"):
        chosen = [row[1:] for row in rows if kind in (row[0], "All")]
        covered, is_low, warned, steps = map(np.array, zip(*chosen, strict=True))
        counts = np.sum(is_low & ~warned), np.sum(warned)
        yield kind, len(chosen), f"{covered.mean():.1%}", *counts, f"{np.median(steps):,.0f}"


def stop_coverage():
    """Braking is exact at any step, so these use long ones."""
    yield COVERAGE_HEADINGS
    for label, overrides, truth in (
        ("Emergency stop", {"time.step": 1.0}, exp(-(3.5**2) / 0.72)),
        ("Emergency stop, exponential", EXPONENTIAL_STOP | {"time.step": 10.0}, exp(-30)),
    ):
        yield scene_coverage(label, "emergency_stop", overrides, truth, 40)


def lane_change_coverage():
    yield COVERAGE_HEADINGS
    yield scene_coverage(
        "Awareness 1.7375", "lane_change", {AWARENESS: 1.7375}, TRUE_VALUES[1.7375], 12
    )
    if not IS_BRIEF:
        yield scene_coverage("Diffusion 0.05", "lane_change", DIFFUSIVE, DIFFUSIVE_VALUE, 12)


def scenes():
    yield "Scene", "Estimate at `--rel-error 0.2`", "Model steps", "Seconds"
    for seed, name in enumerate(
        sorted(set(traffic.bundled_scenarios()) - {"motorway", "highway", "random_cut_in"})
    ):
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
        if name == "motorway":  # which has a part of its own
            continue
        auto = scene_estimate(name, overrides, seed=seed)
        plain = scene_estimate(name, overrides, method="mc", trials=40, seed=100 + seed)
        spread = hypot(*(each.probability * each.relative_error for each in (auto, plain)))
        apart = (auto.probability - plain.probability) / spread
        yield f"`{name}`", shown(auto), shown(plain), f"{apart:+.1f}"


def _motorway_row(overrides, options):
    started = process_time()
    result = scene_estimate("motorway", overrides, workers=1, max_time=10_000, **options)
    return (
        *("raised" if overrides else "as bundled", result.method, result.seed, shown(result)),
        *(" to ".join(map(number, result.interval)), len(result.warnings)),
        *(f"{result.model_steps:,}", f"{process_time() - started:.0f}"),
    )


def motorway():
    yield "Rates", "Method", "Seed", "Estimate", "Interval", "Warned", "Model steps", "CPU seconds"
    raised = COMMON_SETTINGS["motorway"]
    runs = [({}, {"rel_error": 0.25, "seed": seed}) for seed in range(5)]
    runs += [(raised, {"rel_error": 0.25, "seed": seed}) for seed in range(3)]
    runs += [(raised, {"trials": 200, "seed": 2})]
    for seed, trials in enumerate((150, 150, 300), 100):
        runs += [(raised, {"method": "mc", "trials": trials, "seed": seed})]
    yield from on_all_cores(lambda run: _motorway_row(*run), runs)


PARTS = {
    part.__name__: part
    for part in (
        accuracy,
        hard_scenes,
        users_scenes,
        unseen_scenes,
        rates,
        raised_highway,
        generated,
        exact_coverage,
        stop_coverage,
        lane_change_coverage,
        scenes,
        agreement,
        motorway,
    )
}

if __name__ == "__main__":
    for chosen in [each for each in sys.argv[1:] if each != "--brief"] or PARTS:
        rows = PARTS[chosen]()
        print_table(next(rows), rows)
