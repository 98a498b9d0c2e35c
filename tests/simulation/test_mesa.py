"""What the model, its vehicles and the road inherit from Mesa works, or says why it doesn't."""

import mesa
import numpy as np
import pandas as pd
import pytest
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent
from mesa.time import Schedule

import traffic


@pytest.fixture
def model():
    return traffic.TrafficModel("lane_change", 1)


class Log:
    def __init__(self, model):
        self.model, self.entries = model, []

    def note_time(self):
        self.entries.append(self.model.time)

    def note_signal(self, signal):
        self.entries.append(signal.additional_kwargs.get("new", signal.signal_type))


def test_every_public_attribute_can_be_read(model):
    plain = mesa.Model(rng=1)
    space = ContinuousSpace([[0, 1], [0, 1]], random=plain.random)
    agent = ContinuousSpaceAgent(space, plain)
    for theirs, ours in ((plain, model), (space, model.space), (agent, model.vehicles["ER"])):
        assert [name for name in dir(theirs) if name[0] != "_" and not hasattr(ours, name)] == []


@pytest.mark.parametrize("interval", [0.12, 0.02, 1.5])
def test_a_recurring_event_keeps_its_own_times(model, interval):
    log = Log(model)
    model.schedule_recurring(log.note_time, Schedule(interval=interval))
    model.run_for(6.0)
    assert log.entries == pytest.approx(interval * np.arange(1, round(6 / interval) + 1))


def test_observers_hear_of_time_and_agents(model):
    log = Log(model)
    model.observe("time", "changed", log.note_signal)
    model.observe("agents", "agent_removed", log.note_signal)
    model.run_for(0.1)
    model.vehicles["LL"].remove()
    assert log.entries == [0.05, 0.1, "agent_removed"]


def test_neighbours_follow_a_new_position(model):
    er, fl = model.vehicles["ER"], model.vehicles["FL"]
    er.position = np.array([-30.0, 7.0])
    assert (fl.leader, er.leader.name) == (er, "EL")
    assert model.space.neighbours(er, 2)[0] is fl
    assert er.get_neighbors_in_radius(19.6)[0] == [model.vehicles["FR"], fl]
    with pytest.raises(ValueError, match="read-only"):
        er.position[0] = 5
    with pytest.raises(ValueError, match="read-only"):
        model.space.agent_positions[0] = 5
    with pytest.raises(ValueError, match="outside the bounds"):
        er.position = (0, 50)


def test_agents_by_type_follow_a_clone_and_a_removal():
    twin = traffic.TrafficModel("lane_change", 1).clone(2)
    twin.vehicles["EL"].remove()
    added = twin.add_vehicle("new", "steady", x=900.0)
    counts = {kind.behaviour: len(agents) for kind, agents in twin.agents_by_type.items()}
    assert counts == {"aware_av": 1, "av": 0, "human": 4, "steady": 1}
    assert list(twin.agents_by_type[traffic.Vehicle]) == [added]


def test_the_roads_geometry(model):
    road = model.space
    assert (road.center[1], road.height, road.y_min) == (3.5, 10.5, -1.75)
    assert road.x_min < -49.5 < 45 + 12 * 20 < road.x_max == pytest.approx(road.x_min + road.width)
    assert [road.in_bounds(point) for point in ((1e6, 0), (0, 9))] == [True, False]
    assert road.calculate_difference_vector((1, 1), [model.vehicles["EL"]]).tolist() == [[-4.5, 6]]
    assert [each.name for each in road.get_k_nearest_agents((0, 0), 2)[0]] == ["ER", "EL"]


def test_generators_can_be_reset_and_replaced(model):
    draws = []
    for reset in (model.reset_randomizer, model.reset_rng):
        reset(5)
        draws.append((model.vehicles["ER"].random.random(), model.rng.random()))
    assert draws[0] == draws[1]
    model.rng = generator = np.random.default_rng(1)
    assert model.vehicles["ER"].rng is generator


def test_what_cannot_work_says_so(model):
    with pytest.raises(TypeError, match="add_vehicle"):
        traffic.Human.create_agents(model, 3)
    with pytest.raises(TypeError, match="add_vehicle"):
        traffic.Human.from_dataframe(model, pd.DataFrame({"x": [1.0]}))
    with pytest.raises(TypeError, match="only vehicles"):
        ContinuousSpaceAgent(model.space, model)
    with pytest.raises(ValueError, match="torus"):
        model.space.torus = True
    assert len(model.agents) == len(model.space.agents) == 6


def test_other_agents_and_an_emptied_model(model):
    light = mesa.Agent(model)
    model.step()
    assert (light.unique_id, len(model.clone().agents)) == (7, 7)
    model.remove_all_agents()
    model.step()
    assert (model.vehicles, len(model.agents), model.steps) == ({}, 0, 2)


@pytest.mark.end_to_end
def test_mesas_renderer_draws_the_vehicles(model):
    from mesa.visualization import SpaceRenderer
    from mesa.visualization.components import AgentPortrayalStyle

    renderer = SpaceRenderer(model, backend="matplotlib")
    canvas = renderer.setup_agents(lambda agent: AgentPortrayalStyle()).render().canvas
    (dots,) = canvas.collections
    assert dots.get_offsets().tolist() == model.space.agent_positions.tolist()
    assert canvas.get_xlim()[0] < -49.5 < 45 < canvas.get_xlim()[1] < 1000


def test_batch_run_gives_a_row_for_each_run():
    scenario = traffic.load_scenario("emergency_stop", {"time.step": 1, "vehicles.car.reaction": 5})
    rows = mesa.batch_run(
        traffic.TrafficModel, {"scenario": [scenario, "bend"]}, rng=[1, 2], display_progress=False
    )
    assert [row["collided"] for row in rows] == [True, False] * 2
    assert rows[0]["impact_speed"] > 0
