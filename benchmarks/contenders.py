"""The same scene in each simulator: a straight three-lane road, IDM with lane changes."""

import random
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import traffic

STEP = 0.05  # s
LANES, LANE_WIDTH = 3, 3.5
SPEED = 25.0  # m/s
ROAD_LENGTH = 100_000.0  # m; nobody reaches the end

type Stepper = Callable[[], object]


def starts(count: int) -> list[tuple[int, float, float]]:
    """(lane, x, desired speed) of each vehicle: about 60 m apart, with mixed wishes."""
    generator = random.Random(count)
    return [
        (n % LANES, 50.0 + 20.0 * n + generator.uniform(-5, 5), generator.uniform(22, 33))
        for n in range(count)
    ]


class Cautious(traffic.Human):
    """A behaviour as a user writes one, with a step, a guard and a law of its own."""

    attitude = "relaxed"
    transitions = (
        *traffic.Human.transitions,
        traffic.Transition("relaxed", "wary", on="attitude", when=lambda car: car.gap < 25.0),
        traffic.Transition("wary", "relaxed", on="attitude", when=lambda car: car.gap > 35.0),
    )

    def step(self):
        super().step()
        self.closing = self.speed - self.leader.speed if self.leader else 0.0

    def control(self):
        caution = 0.1 * max(0.0, self.closing) if self.attitude == "wary" else 0.0
        return super().control() - caution


def our_model(count: int, first: type[traffic.Human] = traffic.Human) -> traffic.TrafficModel:
    human = {"behaviour": "human", "speed": SPEED, "changes_lanes": True}
    vehicles = {
        f"v{n}": human | {"lane": lane, "x": x, "desired_speed": desired}
        for n, (lane, x, desired) in enumerate(starts(count))
    }
    vehicles["v0"]["behaviour"] = first
    scene = {"format": 1, "time": {"horizon": 3600, "step": STEP}, "vehicles": vehicles}
    return traffic.TrafficModel(scene | {"event": {"shape": "rectangle"}}, rng=1)


@contextmanager
def ours(count: int, first: type[traffic.Human] = traffic.Human) -> Iterator[Stepper]:
    model = our_model(count, first)
    yield model.step
    assert model.running, "a finished model steps for free, which would be no measurement"


def ours_with_one_in_python(count: int):
    return ours(count, Cautious)


def highway_road(count: int):
    import numpy as np
    from highway_env.road.road import Road, RoadNetwork
    from highway_env.vehicle.behavior import IDMVehicle

    network = RoadNetwork.straight_road_network(LANES, length=ROAD_LENGTH, speed_limit=40)
    road = Road(network, np_random=np.random.RandomState(1))
    for lane, x, desired in starts(count):
        position = network.get_lane(("0", "1", lane)).position(x, 0)
        road.vehicles.append(IDMVehicle(road, position, speed=SPEED, target_speed=desired))
    return road


@contextmanager
def highway_env(count: int) -> Iterator[Stepper]:
    road = highway_road(count)

    def step() -> None:
        road.act()
        road.step(STEP)

    yield step


def _sumo_network() -> str:
    lanes = "".join(
        f'<lane id="road_{n}" index="{n}" speed="40" length="{ROAD_LENGTH}" width="{LANE_WIDTH}" '
        f'shape="0,{n * LANE_WIDTH} {ROAD_LENGTH},{n * LANE_WIDTH}"/>'
        for n in range(LANES)
    )
    return f"""<net version="1.20">
<location netOffset="0,0" convBoundary="0,0,{ROAD_LENGTH},10" origBoundary="0,0,1,1"
          projParameter="!"/>
<edge id="road" from="a" to="b">{lanes}</edge>
<junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes="" shape="0,0 0,10"/>
<junction id="b" type="dead_end" x="{ROAD_LENGTH}" y="0" incLanes="road_0 road_1 road_2"
          intLanes="" shape="{ROAD_LENGTH},0 {ROAD_LENGTH},10"/>
</net>"""


def _sumo_routes(count: int) -> str:
    vehicles = "".join(
        f'<vehicle id="v{n}" type="idm" route="r" depart="0" departLane="{lane}" departPos="{x}" '
        f'departSpeed="{SPEED}" speedFactor="{desired / 40}" insertionChecks="none"/>'
        for n, (lane, x, desired) in enumerate(starts(count))
    )
    return f"""<routes><vType id="idm" carFollowModel="IDM" length="4.5" tau="1.5"/>
<route id="r" edges="road"/>{vehicles}</routes>"""


@contextmanager
def sumo(count: int, *options: str) -> Iterator[Stepper]:
    import libsumo

    with tempfile.TemporaryDirectory() as folder:
        network, routes = Path(folder, "road.net.xml"), Path(folder, "road.rou.xml")
        network.write_text(_sumo_network())
        routes.write_text(_sumo_routes(count))
        files = ["-n", str(network), "-r", str(routes), "--xml-validation", "never"]
        quiet = ["--no-step-log", "--no-warnings"]
        libsumo.start(["sumo", *files, *quiet, "--step-length", str(STEP), *options])
        try:
            libsumo.simulationStep()
            yield libsumo.simulationStep
            assert libsumo.vehicle.getIDCount() == count
        finally:
            libsumo.close()


def sumo_with_sublanes(count: int):
    return sumo(count, "--lateral-resolution", "0.8")
