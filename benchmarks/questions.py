"""The coverage of severity, near misses, rates, ratios and solutions, against closed forms.

./run python -m benchmarks.questions [SEEDS]
"""

import sys
from functools import partial
from statistics import mean, median

import traffic
from benchmarks import stop
from benchmarks.tables import print_table
from benchmarks.validate import on_all_cores

SCALE, DECELERATION = "vehicles.car.reaction.scale", "vehicles.car.deceleration"


def scene(**event):
    """Braking is exact at any step, so these use a long one."""
    overrides = {f"event.{key}": value for key, value in event.items()}
    return traffic.load_scenario("emergency_stop", overrides | {"time.step": 2.5})


def single(seed, **event):
    result = traffic.estimate(scene(**event), seed=seed, workers=1)
    found = result.rate_per_hour or result.probability
    return found, result.rate_interval or result.interval, result.model_steps


def compared(seed, key, values, **options):
    points = traffic.compare(scene(), {key: values}, seed=seed, workers=1, **options).points
    return points[1].ratio, points[1].ratio_interval, sum(p.estimate.model_steps for p in points)


def solved(seed, key, between, risk):
    found = traffic.solve(scene(), key, between, risk, seed=seed, workers=1)
    return found.value, found.interval, sum(p.estimate.model_steps for p in found.points)


CASES = {
    "A rate, at 4.7 an hour": (partial(single, per_hour=4.7), 4.7 * stop.collision()),
    "An impact at 8 m/s or more": (partial(single, impact_speed=8), stop.collision(impact_speed=8)),
    "A TTC of 1.5 s or less": (partial(single, ttc=1.5), stop.near_miss(1.5)),
    "Braking at 4.1 against 4 m/s²": (
        partial(compared, key=DECELERATION, values=[4.0, 4.1]),
        stop.collision(deceleration=4.1) / stop.collision(),
    ),
    "A scale of 1.55 against 1.5 s, by `mc`": (
        partial(compared, key=SCALE, values=[1.5, 1.55], method="mc", particles=40, trials=30),
        stop.collision(1.55) / stop.collision(1.5),
    ),
    "The scale for 1e-6, from 0.4 to 1.2 s": (
        partial(solved, key=SCALE, between=(0.4, 1.2), risk=1e-6),
        stop.scale_for(1e-6),
    ),
}


def rows(seeds):
    usual = None
    for label, (answer, truth) in CASES.items():
        values, intervals, steps = zip(*on_all_cores(answer, range(seeds)), strict=True)
        usual = usual or median(steps)
        yield (
            label,
            f"{truth:.4g}",
            f"{mean(low <= truth <= high for low, high in intervals):.0%}",
            f"{mean(values) / truth - 1:+.1%}",
            f"{median(high - low for low, high in intervals) / (2 * truth):.1%}",
            f"{median(steps) / usual:.1f}, {max(steps) / usual:.1f}",
        )


if __name__ == "__main__":
    headings = "Question", "True", "Covered", "Bias", "Half-width", "Cost: median, most"
    print_table(headings, rows(int(sys.argv[1]) if sys.argv[1:] else 100))
