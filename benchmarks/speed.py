"""Speed and memory, beside highway-env and libsumo, all in one run.

    ./run python -m benchmarks.speed

The other two simulators are optional: `pip install ".[benchmark]"`.
"""

import copy
import subprocess
import sys
import timeit
from collections import defaultdict
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from time import perf_counter

import traffic
from benchmarks import contenders
from benchmarks.tables import print_table
from traffic.randomness import Seed, branch

SIZES = (6, 60, 600)
ROUNDS = 9
CONTENDERS = {
    "rare-traffic": (contenders.ours, "traffic"),
    "highway-env": (contenders.highway_env, "highway_env"),
    "libsumo, sublanes": (contenders.sumo_with_sublanes, "libsumo"),
    "libsumo, plain": (contenders.sumo, "libsumo"),
}


def rate_of(contender, count):
    """Vehicle-steps a second, over whole simulated seconds, in which drivers look round once."""
    with contender(count) as step:
        step()
        batch = 20 if contender is not contenders.highway_env else max(1, 120 // count)
        steps, started = 0, perf_counter()
        while (elapsed := perf_counter() - started) < 0.4:
            for _ in range(batch):
                step()
            steps += batch
    return steps * count / elapsed


def stepping():
    """Each round runs everyone in turn, so that a noisy neighbour hits all alike."""
    present = {name: run for name, (run, module) in CONTENDERS.items() if find_spec(module)}
    rates = defaultdict(list)
    for round_number in range(ROUNDS):
        for name, contender in present.items():
            for count in SIZES:
                if name != "highway-env" or count < 600 or round_number < 2:
                    rates[name, count].append(rate_of(contender, count))
    print_table(
        ("Vehicle-steps a second", *(f"{count} vehicles" for count in SIZES)),
        [(name, *(f"{median(rates[name, n]):,.0f}" for n in SIZES)) for name in present],
    )

    def ratio(one, other):
        return f"{median(a / b for a, b in zip(rates[one], rates[other], strict=True)):.3g}x"

    targets = {"highway-env": {6: 15, 60: 80}, "libsumo, sublanes": {6: 1.3, 60: 3, 600: 12}}
    for name in filter(present.get, targets):
        for count, target in targets[name].items():
            measured = ratio(("rare-traffic", count), (name, count))
            yield f"Stepping against {name}, {count} vehicles", f"at least {target}x", measured
    growth = ratio(("rare-traffic", 60), ("rare-traffic", 600))
    yield "Cost per vehicle at 600 against 60", "at most 1.3x", growth


def copying():
    if not find_spec("highway_env"):
        return
    model, road = traffic.TrafficModel("lane_change", 1), contenders.highway_road(6)
    model.run_until(6.0)
    calls = (lambda: branch(model, model.timeline.chance, Seed(1)), lambda: copy.deepcopy(road))
    times = [[timeit.timeit(call, "gc.enable()", number=100) for call in calls] for _ in range(45)]
    share, ours = median(a / b for a, b in times), median(a for a, _ in times) * 1e4
    label = "Copy of the paper's six vehicles, against highway-env's deepcopy"
    yield label, "at most 0.33", f"{share:.2f} ({ours:.0f} us)"


def overhead():
    inside, plain_step = [0.0], traffic.TrafficModel.step

    def timed_step(model):
        started = perf_counter()
        plain_step(model)
        inside[0] += perf_counter() - started

    with ExitStack() as stack:
        traffic.TrafficModel.step = timed_step
        stack.callback(setattr, traffic.TrafficModel, "step", plain_step)
        for options in ({"method": "auto"}, {"method": "ips-fas", "trials": 6}):
            inside[0], started = 0.0, perf_counter()
            traffic.estimate("lane_change", seed=1, workers=1, **options)
            outside = 1.0 - inside[0] / (perf_counter() - started)
            yield f"Time outside model steps, {options['method']}", "under 20%", f"{outside:.0%}"


def scaling():
    """The workers' start and the pilot are included, and weigh most on a short estimate."""

    def seconds(workers, rel_error):
        started = perf_counter()
        traffic.estimate("lane_change", rel_error=rel_error, seed=1, workers=workers)
        return perf_counter() - started

    for rel_error in (0.02, 0.1):
        two, one, two_again = (seconds(workers, rel_error) for workers in (2, 1, 2))
        measured = f"{2 * one / (two + two_again):.2f}x ({one:.0f} s on one)"
        yield f"Two workers against one, an estimate to {rel_error:.0%}", "at least 1.7x", measured


def memory():
    def peak(scenario, particles, trials):
        arguments = [sys.executable, "-m", __spec__.name, scenario, str(particles), str(trials)]
        return float(subprocess.run(arguments, capture_output=True, check=True).stdout)

    by_particles = [peak("lane_change", count, 1) for count in (100, 1000, 10_000)]
    by_trials = [peak("emergency_stop", 2, count) for count in (100, 5000)]
    yield "Memory of a worker, the paper's scene", "under 300 MB", f"{by_particles[0]:.0f} MB"
    shown = " / ".join(f"{each:.0f}" for each in by_particles)
    yield "Memory at 100 / 1,000 / 10,000 particles", "linear", f"{shown} MB"
    yield "Memory at 100 / 5,000 trials", "flat", "{:.0f} / {:.0f} MB".format(*by_trials)


def print_peak_megabytes(scenario, particles, trials):
    size = {"particles": int(particles), "trials": int(trials)}
    # By then the population has been split once, which is when it is at its largest.
    size["max_steps"] = 130 * size["particles"] * size["trials"]
    traffic.estimate(scenario, method="ips-fas", seed=1, workers=1, **size)
    # Unlike getrusage, this is not inherited from the parent process. It needs Linux.
    status = Path("/proc/self/status").read_text()
    print(int(status.partition("VmHWM:")[2].split()[0]) / 1024)


PARTS = {part.__name__: part for part in (stepping, copying, overhead, scaling, memory)}

if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] not in PARTS:
        print_peak_megabytes(*sys.argv[1:])
    else:
        rows = [row for name in sys.argv[1:] or PARTS for row in PARTS[name]()]
        print_table(("Measure", "Target", "Measured"), rows)
