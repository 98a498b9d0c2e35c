"""Scenes made from a seed, on which the drivers and the crashes are tried.

./run python -m benchmarks.roads [COUNT]
"""

import sys
from collections import Counter
from itertools import combinations, pairwise

import numpy as np

import traffic
from benchmarks.tables import print_table

TYPES = ("car", "car", "car", "van", "truck", "motorcycle")
DITHERING = 8.0  # s; a change undone sooner, with nobody passed, had no purpose


def attentive_humans(seed):
    """Humans of mixed types and speeds who change lanes, and a vehicle parked ahead of them."""
    rng = np.random.default_rng(seed)
    lanes, vehicles = int(rng.integers(2, 5)), {}
    is_queue = rng.random() < 0.3  # they start at a standstill, close behind it
    blocked = int(rng.integers(lanes))
    fronts = {lane: 0.0 if is_queue and lane == blocked else -250.0 for lane in range(lanes)}
    vehicles["parked"] = {
        "behaviour": "steady",
        "type": rng.choice(TYPES),
        "lane": blocked,
        "speed": 0,
    }
    lengths = {"car": 4.508, "van": 5.9, "truck": 12.0, "motorcycle": 2.2}
    fronts[blocked] -= lengths[vehicles["parked"]["type"]] / 2
    for number in range(rng.integers(3, 13)):
        kind, lane = rng.choice(TYPES), int(rng.integers(lanes)) if number else blocked
        stands = is_queue and lane == blocked
        fronts[lane] -= (rng.uniform(0.5, 3) if stands else rng.uniform(45, 90)) + lengths[kind]
        desired = rng.uniform(20, 25) if kind == "truck" else rng.uniform(20, 38)
        vehicles[f"{kind}{number}"] = {
            "behaviour": "human",
            "type": kind,
            "lane": lane,
            "x": fronts[lane] + lengths[kind] / 2,
            "speed": 0 if stands else rng.uniform(19, min(desired, 27)),
            "desired_speed": desired,
            "changes_lanes": True,
            "comfortable_acceleration": 0.7 if kind == "truck" else 1.2,
            "time_headway": rng.uniform(1.1, 1.8),
            "politeness": rng.uniform(0, 0.5),
        }
    time = {"horizon": 150.0, "step": rng.choice((0.125, 0.25))}
    return _scene(vehicles, road={"lanes": lanes}, time=time, event={"shape": "rectangle"})


def pile_up(seed):
    """Drivers who brake late or never. The event is between two who stand well clear."""
    rng = np.random.default_rng(seed)
    vehicles = {
        name: {"behaviour": "steady", "x": x, "speed": 0} for name, x in (("a", -99), ("b", -199))
    }
    for number in range(8):
        swerves = rng.random() < 0.25
        own = {"change_to": int(rng.integers(2)), "change_at": rng.uniform(0, 3), "diffusion": 0}
        own = own if swerves else {"reaction": rng.uniform(0, 6), "deceleration": rng.uniform(2, 8)}
        vehicles[f"v{number}"] = own | {
            "behaviour": "av" if swerves else "braking",
            "type": rng.choice(TYPES[:-1] if swerves else TYPES),
            "lane": int(rng.integers(2)),
            "x": 16.0 * number,
            "speed": rng.uniform(0, 40) if not swerves else rng.uniform(15, 20),
        }
    step = 0.1 if any(each["behaviour"] == "av" for each in vehicles.values()) else 1.0
    event = {"between": ["a", "b"], "shape": "rectangle"}
    return _scene(vehicles, road={"lanes": 2}, time={"horizon": 12, "step": step}, event=event)


def _scene(vehicles, **tables):
    return traffic.load_scenario({"format": 1, "vehicles": vehicles, **tables})


def deepest_overlap(model):
    """The least separation of any two footprints. Under 1, they overlap."""
    pairs = combinations(model.vehicles.values(), 2)
    return min(one.separation(other, "rectangle") for one, other in pairs)


def faults_of_drivers(scenario):
    """Each collision, driver left stuck, and change of lane that was undone for nothing."""
    model, changes = traffic.TrafficModel(scenario, 0), {}
    drivers = [each for each in model.vehicles.values() if each.behaviour == "human"]
    aims = {driver: driver.target_lane for driver in drivers}
    while model.running:
        model.step()
        for driver in (each for each in drivers if each.target_lane != aims[each]):
            ahead = {each for each in model.vehicles.values() if each.x > driver.x}
            changes.setdefault(driver, []).append(
                (model.time, aims[driver], driver.target_lane, ahead)
            )
            aims[driver] = driver.target_lane
    if model.collided:
        return [f"collision: {model.collision}"]
    faults = [f"stuck: {each}" for each in drivers if each.x < 100 or each.speed < 15]
    for driver, own in changes.items():
        for (then, origin, _, before), (now, _, aim, after) in pairwise(own):
            if (
                aim == origin
                and now - then < DITHERING + driver.lane_change_time
                and before == after
            ):
                faults.append(f"dithering: {driver.name} at {then:.0f} and {now:.0f} s")
    return faults


if __name__ == "__main__":
    count, kinds = int(sys.argv[1]) if sys.argv[1:] else 200, Counter()
    for seed in range(count):
        for fault in faults_of_drivers(attentive_humans(seed)):
            print(seed, fault, file=sys.stderr)
            kinds[fault.partition(":")[0]] += 1
    headings = "collision", "stuck", "dithering"
    print_table(("scenes", *headings), [(count, *(kinds[each] for each in headings))])
