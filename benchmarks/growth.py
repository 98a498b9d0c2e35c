"""Time and memory at ten times the usual vehicles, horizon and trials.

./run python -m benchmarks.growth
"""

import tracemalloc
from time import process_time

import traffic
from benchmarks.tables import print_table


def drive(vehicles=60, horizon=6.0):
    fleet = {"behaviour": "human", "count": vehicles, "end": 25.0 * vehicles, "changes_lanes": True}
    fleet["desired_speed"] = {"distribution": "uniform", "min": 20, "max": 32}
    time, event = {"horizon": horizon, "step": 0.1}, {"shape": "rectangle"}
    scene = {"format": 1, "time": time, "event": event, "fleets": {"car": fleet}}
    assert traffic.run(scene, seed=1, record=False).time == horizon


def count(trials=100):
    scene = traffic.load_scenario("emergency_stop", {"time.step": 2.0})
    traffic.estimate(scene, method="mc", particles=2, trials=trials, seed=1, workers=1)


def seconds(work, **size):
    started = process_time()
    work(**size)
    return process_time() - started


def peak_bytes(work, **size):
    tracemalloc.start()
    work(**size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows():
    for work, size in (
        (drive, {"vehicles": 600}),
        (drive, {"horizon": 60.0}),
        (count, {"trials": 1000}),
    ):
        work()  # loads what it needs
        times = sorted(seconds(work, **size) / seconds(work) for _ in range(3))
        memory = peak_bytes(work, **size) / peak_bytes(work)
        yield next(iter(size)), f"{times[1]:.1f}x", f"{memory:.1f}x"


if __name__ == "__main__":
    print_table(("Ten times the", "Processor time", "Peak of allocated memory"), rows())
