"""The test scenarios of UN Regulation 157 (openMSL/sl-3-1-osc-alks-scenarios), with each driver.

    ./run python -m benchmarks.alks TEMPLATES STATES.csv

The states are those that esmini's tests expect: scenario, time_s, entity, x_m, y_m and speed_ms.
"""

import sys
from pathlib import Path

import pandas as pd

import traffic
from benchmarks.tables import print_table

DRIVERS = ("steady", "r157_rule", "r157_careful", "rss", "fsm")
FIRST_LANE = -11.5  # the t of lane -5


def outcome(path, driver):
    try:
        run = traffic.run(traffic.load_scenario(path, ego=driver), seed=1, record=False)
    except traffic.InputError as error:
        return str(error).rpartition(": ")[2][:20]
    return f"{'hit' if run.collided else 'clear'} at {run.time:.1f} s"


def errors(folder, state):
    """With the first driver who has not collided by then: in esmini, vehicles pass through."""
    (path,) = folder.glob(f"*_{state.scenario}_*.xosc")
    overrides = {"time.horizon": state.time_s + 1e-6}
    runs = (traffic.run(traffic.load_scenario(path, overrides, ego=each)) for each in DRIVERS)
    model = next(run.model for run in runs if not run.collided)
    figure = model._director.figure_of(state.entity)
    apart = figure.x - state.x_m, figure.y + FIRST_LANE - state.y_m, figure.speed - state.speed_ms
    return state.scenario, state.time_s, *(f"{each:+.3f}" for each in apart)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    paths = sorted(folder.glob("*.xosc"))
    rows = ((path.stem[14:19], *(outcome(path, each) for each in DRIVERS)) for path in paths)
    print_table(("Template", *DRIVERS), rows)
    states = pd.read_csv(sys.argv[2]).itertuples()
    print_table(
        ("Template", "Time", "Along", "Sideways", "Speed"), (errors(folder, s) for s in states)
    )
