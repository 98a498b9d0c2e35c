"""The reference drivers' verdicts against runs of the JRC's implementation.

    ./run python -m benchmarks.r157 CASES.csv

The file has a row for each run: scenario, model, ego_kmh, other_kmh, gap0_m, lateral_speed_ms,
lead_decel_g, front_gap_m, crash, min_gap_m, impact_speed_ms and note.
"""

import sys

import pandas as pd

import traffic
from benchmarks.tables import print_table

DRIVERS = {"Reg157": "r157_rule", "CC_human_driver": "r157_careful", "RSS": "rss", "FSM": "fsm"}
LENGTH, WIDTH, SIDE_GAP, LATERAL_ACCELERATION = 4.3, 1.9, 1.6, 1.5


def scene(
    kind, driver, ego_kmh, other_kmh, gap, lateral_speed=0, decel_g=0, front_gap=0, step=0.05
):
    own, speed, lane_width = ego_kmh / 3.6, other_kmh / 3.6, WIDTH + SIDE_GAP
    other = {"behaviour": "scripted", "speed": speed, "x": gap + LENGTH}
    vehicles = {"ego": {"behaviour": driver, "speed": own}, "other": other}
    swerve = {"change_at": 0, "profile": "linear", "lateral_speed": lateral_speed}
    if kind == "cut_in":  # their time 0 is when it has built up its sideways speed
        before = lateral_speed / LATERAL_ACCELERATION
        other |= swerve | {"lane": 1, "change_to": 0, "lateral_acceleration": LATERAL_ACCELERATION}
        other |= {"offset": 0.5 * lateral_speed * before, "x": other["x"] + (own - speed) * before}
    elif kind == "deceleration":
        other |= {"speed_to": 0, "speed_at": 0, "speed_rate": 9.81 * decel_g}
    else:
        other |= swerve | {"change_to": 1}
        vehicles["stopped"] = {"behaviour": "steady", "speed": 0, "x": gap + front_gap + 2 * LENGTH}
    return {
        "format": 1,
        "road": {"lanes": 2, "lane_width": lane_width},
        "time": {"horizon": 35.0, "step": step},
        "event": {"between": ["ego"], "shape": "rectangle"},
        "types": {"car": {"length": LENGTH, "width": WIDTH, "max_braking": 10.0}},
        "vehicles": vehicles,
    }


def run_of(case, **overrides):
    sizes = case.ego_kmh, case.other_kmh, case.gap0_m, case.lateral_speed_ms, case.lead_decel_g
    table = scene(case.scenario, DRIVERS[case.model], *sizes, case.front_gap_m)
    return traffic.run(traffic.load_scenario(table, overrides), seed=1, record=False)


def as_they_run(case):
    """The verdicts if a wreck stops dead, and a reaction is up to two of their steps off."""
    heavy = {"types.wall": {"length": LENGTH, "width": WIDTH, "mass": 1e12}}
    heavy = heavy | {"vehicles.stopped.type": "wall"} if case.scenario == "cut_out" else {}
    reaction = 0.4 if case.model == "Reg157" else 0.8
    delays = ({"vehicles.ego.reaction": reaction + 0.1 * steps} for steps in range(-2, 2))
    return " ".join(
        "crash" if run_of(case, **heavy, **each).collided else "none" for each in delays
    )


if __name__ == "__main__":
    cases = pd.read_csv(sys.argv[1]).fillna({"note": ""}).fillna(0)
    runs = [run_of(case) for case in cases.itertuples()]
    cases["ours"] = [run.collided for run in runs]
    cases["speed"] = [run.collision.impact_speed if run.collided else 0.0 for run in runs]
    agree = (cases["ours"] == cases["crash"]).groupby(cases["model"])
    rows = [(f"`{DRIVERS[name]}`", len(each), f"{each.mean():.1%}") for name, each in agree]
    print_table(("Driver", "Runs", "Same verdict"), rows)
    print_table(
        ("Differs", "Theirs", "Ours", "With a dead stop, by reaction", "Note"),
        [
            (
                " ".join(map(str, case[1:9])),
                f"crash at {case.impact_speed_ms}" if case.crash else f"gap {case.min_gap_m}",
                f"crash at {case.speed:.2f}" if case.ours else "none",
                as_they_run(case),
                case.note,
            )
            for case in cases[cases["ours"] != cases["crash"]].itertuples()
        ],
    )
