"""Speed and memory, beside highway-env and libsumo, all in one run.

    ./run python -m benchmarks.speed [PART ...]

The other two simulators are optional: `pip install ".[benchmark]"`.
"""

import subprocess
import sys
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from time import perf_counter, process_time

import traffic
from benchmarks import contenders
from benchmarks.tables import print_table
from traffic.randomness import Chance, Script, Seed

SIZES = (6, 60, 600)
ROUNDS = 7
CONTENDERS = {
    "rare-traffic": (contenders.ours, "traffic"),
    "rare-traffic, one driver in Python": (contenders.ours_with_one_in_python, "traffic"),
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
        # The fast ones all cover the same stretch of the scene.
        while (elapsed := perf_counter() - started) < 0.5 and steps * count < 120_000:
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
                if name != "highway-env" or count < 600 or round_number < 1:
                    rates[name, count].append(rate_of(contender, count))
    print_table(
        ("Vehicle-steps a second", *(f"{count} vehicles" for count in SIZES)),
        [(name, *(f"{median(rates[name, n]):,.0f}" for n in SIZES)) for name in present],
    )

    def ratio(one, other):
        return f"{median(rates[one]) / median(rates[other]):,.2f}x"

    for name in list(present)[2:]:
        shown = " / ".join(ratio(("rare-traffic", count), (name, count)) for count in SIZES)
        yield f"Stepping against {name}, at each size", shown
    own = "rare-traffic, one driver in Python", 60
    yield "Time of 60 vehicles with one of them in Python", ratio(("rare-traffic", 60), own)


class ThreeDraws(traffic.Vehicle):
    def step(self):
        self.drawn = self.rng.gamma(2.0, 0.5), self.rng.beta(8.0, 2.0), self.rng.binomial(20, 0.3)


def draws():
    vehicles = {"ego": {"behaviour": ThreeDraws}, "other": {"behaviour": "steady", "lane": 1}}
    scenario = traffic.load_scenario({"format": 1, "time": {"horizon": 100}, "vehicles": vehicles})

    def seconds(script):
        model, started = traffic.TrafficModel(scenario, Chance(Seed(1), script)), process_time()
        model.run_model()
        return process_time() - started

    ratio = median(seconds(Script()) / seconds(None) for _ in range(3 * ROUNDS))
    yield "A step with steered gamma, beta and binomial draws, against a plain one", f"{ratio:.1f}x"


def scaling():
    """Whole commands, with their start-up. Two runs at once show what the machine allows."""

    def seconds(arguments, workers, copies=1):
        command = [sys.executable, "-m", "traffic", "estimate", *arguments.split(), "--seed", "1"]
        started = perf_counter()
        running = [
            subprocess.Popen([*command, "--workers", str(workers)], stdout=subprocess.DEVNULL)
            for _ in range(copies)
        ]
        assert [each.wait() for each in running] == [0] * copies
        return perf_counter() - started

    for arguments in ("lane_change", "cut_in", "lane_change --rel-error 0.02"):
        two, one, two_again = (seconds(arguments, workers) for workers in (2, 1, 2))
        most = 2.0 * one / seconds(arguments, 1, copies=2)
        gain = f"{2 * one / (two + two_again):.2f}x on {one:.0f} s; two separate runs, {most:.2f}x"
        yield f"Two workers against one, `{arguments}`", gain


def memory():
    def peak(scenario, particles, trials):
        arguments = [sys.executable, "-m", __spec__.name, scenario, str(particles), str(trials)]
        return float(subprocess.run(arguments, capture_output=True, check=True).stdout)

    by_particles = [peak("lane_change", count, 1) for count in (100, 1000, 10_000)]
    by_trials = [peak("emergency_stop", 2, count) for count in (100, 5000)]
    shown = " / ".join(f"{each:.0f}" for each in by_particles)
    yield "Memory at 100 / 1,000 / 10,000 particles", f"{shown} MB"
    yield "Memory at 100 / 5,000 trials", "{:.0f} / {:.0f} MB".format(*by_trials)


def print_peak_megabytes(scenario, particles, trials):
    size = {"particles": int(particles), "trials": int(trials)}
    # By then the population has been split once, which is when it is at its largest.
    size["max_steps"] = 130 * size["particles"] * size["trials"]
    traffic.estimate(scenario, method="ips-fas", seed=1, workers=1, **size)
    # Unlike getrusage, this is not inherited from the parent process. It needs Linux.
    status = Path("/proc/self/status").read_text()
    print(int(status.partition("VmHWM:")[2].split()[0]) / 1024)


PARTS = {part.__name__: part for part in (stepping, draws, scaling, memory)}

if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] not in PARTS:
        print_peak_megabytes(*sys.argv[1:])
    else:
        rows = [row for name in sys.argv[1:] or PARTS for row in PARTS[name]()]
        print_table(("Measure", "Result"), rows)
