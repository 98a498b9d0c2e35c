"""This version against an earlier one, taking turns so that a noisy machine slows both alike.

./run python -m benchmarks.versions [COMMIT]
"""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.tables import print_table

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "79e802f"
ROUNDS = 15
# Runs in each version, so it uses only the released interface. It answers with seconds for one.
TIMER = """
import sys, time, traffic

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

for line in sys.stdin:
    what, name = line.split()
    print(globals()[what](name), flush=True)
"""
MEASURES = {
    "A step of `lane_change`": "steps lane_change",
    "A step of `motorway`": "steps motorway",
    "A clone of `lane_change`": "clone lane_change",
    "A clone of `motorway`": "clone motorway",
}


def _python(folder, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(folder)} | variables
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
    return label, *shown, f"{median(each[0] / each[-1] for each in rounds):.1f}x"


def _estimate_seconds(folder, seed):
    started = perf_counter()
    command = "-m", "traffic", "estimate", "lane_change", "--seed", str(seed)
    with _python(folder, *command) as process:
        process.communicate()
    assert not process.returncode
    return perf_counter() - started


def rows(earlier):
    sides = (earlier, {}), (ROOT, {"TRAFFIC_UNCOMPILED": "1"}), (ROOT, {})
    with ExitStack() as stack:
        timers = [stack.enter_context(_python(at, "-c", TIMER, **more)) for at, more in sides]
        for label, question in MEASURES.items():
            rounds = [[_ask(timer, question) for timer in timers] for _ in range(ROUNDS + 1)]
            yield _row(label, rounds[1:], 1e6, "us")
    rounds = [[_estimate_seconds(at, seed) for at in (earlier, ROOT)] for seed in range(3)]
    label, before, now, gain = _row("`traffic estimate lane_change`", rounds, 1, "s")
    yield label, before, "", now, gain


if __name__ == "__main__":
    commit = sys.argv[1] if sys.argv[1:] else FIRST_RELEASE
    with tempfile.TemporaryDirectory() as folder:
        files = subprocess.run(
            ["git", "archive", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", folder], input=files.stdout, check=True)
        print_table(("Time for", commit, "Now, uncompiled", "Now", "Gain"), rows(folder))
