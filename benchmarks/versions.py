"""This version against an earlier one, taking turns so that a noisy machine slows both alike.

    ./run python -m benchmarks.versions [COMMIT]

If libsumo is installed, the same run sets an on-ramp beside it.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from benchmarks import ramp
from benchmarks.tables import print_table

ROOT = Path(__file__).parents[1]
LAST_RELEASE = "d992d75"
ROUNDS = 15
# Runs in each version, and answers with the seconds for one.
TIMER = """
import collections, gc, sys, tempfile, time, traffic
from traffic import randomness
from traffic.support import copier

def steps(name):
    spent = count = 0
    scenario = traffic.load_scenario(name)
    while spent < 0.25:
        model = traffic.TrafficModel(scenario, count)
        started = time.perf_counter()
        model.run_model()
        spent, count = spent + time.perf_counter() - started, count + model.steps
    return spent / count

def clone(name):
    model, count = traffic.TrafficModel(name, 1), 0
    model.run_until(6.0)
    started = time.perf_counter()
    while (spent := time.perf_counter() - started) < 0.25:
        model.clone(count := count + 1)
    return spent / count

def particle(name):
    # As each version's estimator copies one, keeps it among 200 others, and drops it.
    chance = randomness.Chance(randomness.Seed(1), randomness.Script())
    model, kept, count = traffic.TrafficModel(name, chance), collections.deque(), 0
    model.run_until(6.0)
    usual, started = gc.get_threshold(), time.perf_counter()
    gc.set_threshold(50_000)
    while (spent := time.perf_counter() - started) < 0.5:
        count += 1
        if hasattr(copier, "dismantle"):
            kept.append(randomness.guided_copy(model, chance))
            len(kept) > 200 and copier.dismantle(kept.popleft()[2])
        else:
            kept.append(randomness.branch(model, chance, randomness.Seed(count)))
            len(kept) > 200 and kept.popleft()
    gc.set_threshold(*usual)
    return spent / count

def estimate(seed):
    scenario = traffic.load_scenario("lane_change", {"vehicles.ER.awareness": 1.7375})
    started = time.process_time()
    traffic.estimate(scenario, seed=int(seed), workers=1)
    return time.process_time() - started

def paths(name, ego):
    scenario, count = traffic.load_scenario(name, ego=ego), 0
    started = time.perf_counter()
    while (spent := time.perf_counter() - started) < 0.25:
        traffic.TrafficModel(scenario, count := count + 1).run_model()
    return spent / count

def animation(name):
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        traffic.output.save_animation(traffic.run(name, seed=1), folder + "/run.gif")
    return time.perf_counter() - started

for line in sys.stdin:
    what, *arguments = line.split()
    print(globals()[what](*arguments), flush=True)
"""
MEASURES = {
    "A step of `lane_change`": "steps lane_change",
    "A step of `motorway`": "steps motorway",
    "A whole path of `random_cut_in` with `r157_careful`": "paths random_cut_in r157_careful",
    "A whole path of `r157_cut_in`": "paths r157_cut_in r157_careful",
    "A clone of `lane_change`": "clone lane_change",
    "A clone of `motorway`": "clone motorway",
    "A particle of `lane_change`, copied and dropped": "particle lane_change",
    "A particle of `motorway`, copied and dropped": "particle motorway",
}


def _python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, **pipes)


def _ask(timer, question):
    print(question, file=timer.stdin, flush=True)
    return float(timer.stdout.readline())


def _row(label, rounds, scale, unit):
    shown = [
        f"{median(each) * scale:,.{0 if scale > 1 else 1}f} {unit}"
        for each in zip(*rounds, strict=True)
    ]
    return label, *shown, f"{median(each[0] / each[-1] for each in rounds):.2f}x"


def rows(earlier):
    with ExitStack() as stack:
        timers = [stack.enter_context(_python(at, "-c", TIMER)) for at in (earlier, ROOT)]
        for label, question in MEASURES.items():
            rounds = [[_ask(timer, question) for timer in timers] for _ in range(ROUNDS + 1)]
            yield _row(label, rounds[1:], 1e6, "us")
        rounds = [[_ask(timer, f"estimate {seed}") for timer in timers] for seed in range(5)]
        yield _row("An estimate of `lane_change` at 1.3e-6", rounds, 1, "s")
        rounds = [[_ask(timer, "animation motorway") for timer in timers] for _ in range(3)]
        yield _row("Recording `motorway` and saving it as a GIF", rounds, 1, "s")


def against_libsumo():
    rounds = [[ramp.measured(each) for each in (ramp.ours, ramp.sumo)] for _ in range(7)]
    for at, name in enumerate(("rare-traffic", "libsumo, plain")):
        rate, vehicles = (median(each[at][n] for each in rounds) for n in (0, 1))
        yield name, f"{vehicles:.0f}", f"{rate:,.0f}"
    yield "Ratio", "", f"{median(ours[0] / theirs[0] for ours, theirs in rounds):.2f}x"


if __name__ == "__main__":
    commit = sys.argv[1] if sys.argv[1:] else LAST_RELEASE
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=files.stdout, check=True)
        if Path(folder, "hatch_build.py").exists():  # from which version on there is a core
            subprocess.run([sys.executable, "hatch_build.py"], cwd=folder, check=True)
        print_table(("Time for", commit, "Now", "Gain"), rows(folder))
    if find_spec("libsumo"):
        print_table(("On-ramp", "Vehicles", "Vehicle-steps a second"), against_libsumo())
