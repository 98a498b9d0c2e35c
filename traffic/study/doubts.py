"""Warnings that can be given before an estimate, from its scenario and a few plain runs."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

from traffic.scenario import Scenario, notices_of, users_classes
from traffic.scenario.distributions import KEY
from traffic.simulation.checking import faults_that_spoil_an_estimate
from traffic.simulation.hidden_state import HiddenState
from traffic.simulation.model import TrafficModel

_TRIED_DRAWS = 200
_MOST_NAMED = 5
_TRIED_RUNS = 20
_FEWEST_RUNS, _MOST_RUNS = 2, 200  # in which to look for vehicles that leave the road
_VEHICLE_STEPS = 400_000  # after which no more of those runs are begun


def doubts_about(scenario: Scenario, hidden: HiddenState | None = None) -> Iterator[str]:
    yield from notices_of(scenario)
    if users_classes(scenario):
        faults = faults_that_spoil_an_estimate(scenario, hidden)
        yield from (f"This estimate may be wrong. {fault}" for fault in faults)
    yield from _about_refused_draws(scenario)
    yield from _left_unplayed(scenario)
    yield from _seen_in_plain_runs(scenario)
    model = TrafficModel(scenario, 0)
    if len(model.vehicles) < 2 and not (model._inflows or scenario.event.off_road):
        yield "The scene starts with one vehicle, which has nobody to collide with."
    elif (
        model.collision
        and len(model.collision.vehicles) == 2
        and not (scenario.event.ttc or scenario._recipe.parameters.groups)
    ):
        yield (
            f"The ellipses of {' and '.join(model.collision.vehicles)} touch at the start. If that "
            'is not meant, move them apart or set event.shape = "rectangle".'
        )


def about_fitted_drivers(scenario: Scenario) -> Iterator[str]:
    laws = (law for role in scenario._roles for law in role.resolved().values())
    counts = [
        len(law["values"]) for law in laws if isinstance(law, dict) and law.get(KEY) == "sample"
    ]
    if counts:
        yield (
            f"The drivers are drawn from {min(counts):,} fitted ones. The interval leaves out the "
            "error of having only so many, and that of their fits."
        )


def _about_refused_draws(scenario: Scenario) -> Iterator[str]:
    """A kernel's refused draws are often the very scenes that would collide, so any count."""
    if rows := list(islice(scenario._recipe.refused_rows(), _MOST_NAMED)):
        tables = scenario._recipe.parameters.tables
        named = ", ".join(f"{tables[name].row_label(at)} of '{name}'" for name, at, _ in rows)
        yield (
            f"Some scenes cannot start as they were recorded, so risk is missing: {named}. "
            f"Mend or delete those rows. For the first, {rows[0][2]}"
        )
    has_kernel = any(each.width for each in scenario._recipe.parameters.tables.values())
    draws = _TRIED_DRAWS * (3 if has_kernel else 1)
    refusals = list(scenario._recipe.refusals(draws, with_overlaps=has_kernel))
    if len(refusals) > (0 if has_kernel else 0.02 * draws):
        share = len(refusals) / draws
        yield (
            f"About {share:.{int(share < 0.02)}%} of the parameters' draws are refused and "
            f"drawn again, which changes their law. Give them bounds. For one, {refusals[0]}"
        )


def _seen_in_plain_runs(scenario: Scenario) -> Iterator[str]:
    """One that leaves the road meets nobody there, and so would look safe."""
    runs, steps, departures, queues = 0, 0, Counter[str](), dict[str, float]()
    wanted, with_any = _MOST_RUNS if _may_stray(scenario) else _FEWEST_RUNS, 0
    while runs < wanted and (not runs or steps < _VEHICLE_STEPS):
        model = TrafficModel(scenario, runs)
        while model.running:
            model.step()
            steps += len(model.vehicles)
        actors = model._director.actors if scenario._story else {}
        left = [name for name in model.left_road if name not in actors or actors[name].driven]
        left = [
            name for name in left if not (model.collision and model.collision.vehicles == (name,))
        ]
        departures.update(left)
        runs, with_any, wanted = runs + 1, with_any + bool(left), _MOST_RUNS if left else wanted
        for flow in model._inflows:
            if flow.arrived - flow.entered > 5 + 0.1 * flow.arrived:
                queues[flow.role.path[1]] = flow.entered / flow.arrived
    if departures:
        names = ", ".join(name for name, _ in departures.most_common(3)) + ", ..." * (
            len(departures) > 3
        )
        advice = "Set event.off_road = true to count it"
        yield (
            f"In {with_any} of {runs} plain runs ({with_any / runs:.0%}), a vehicle left the road: "
            f"{names}. It meets nobody there, so the risk may look lower than it is. "
            f"{'The event does not name it' if scenario.event.off_road else advice}."
        )
    for name, share in queues.items():
        yield (
            f"In a plain run, only {share:.0%} of flows.{name} found room to enter, so the traffic "
            "is lighter than per_hour says. Lower that, or its spacing."
        )


def _may_stray(scenario: Scenario) -> bool:
    """Whether it is worth many runs. On a plain road, bundled drivers seldom leave their lanes."""
    noise = max(getattr(role.typical, "diffusion", 0.0) for role in scenario._possible_roles)
    hooks = ("move", "steer", "displace", "step")
    steers = any(hook in vars(kind) for kind in users_classes(scenario) for hook in hooks)
    road = scenario._corridor
    return steers or noise > 0.1 or road.has_endings or (noise > 0.0 and not road.is_straight)


def _left_unplayed(scenario: Scenario) -> Iterator[str]:
    """A driver who never drives would look like a failure, and an idle story like a pass."""
    if not scenario._story:
        return
    runs = _TRIED_RUNS if scenario._recipe.parameters.groups else 1
    drivers, actions = set(scenario.vehicle_names), {part.name for part in scenario._story.parts}
    is_played_out, held_back = False, list[str]()
    for seed in range(runs):
        model = TrafficModel(scenario, seed)
        model.run_model()
        assert model._director is not None
        drivers &= model._director.idle_drivers()
        actions &= model._director.unplayed_actions()
        is_played_out |= not model.collided
        if held := [name for name, actor in model._director.actors.items() if actor.was_held_back]:
            held_back = held
        if not drivers and not actions:
            break
    if held_back:
        yield (
            f"The story asks {' and '.join(held_back)} for more than the Performance in the file "
            'allows. The limits hold, as in esmini. followingMode="position" would lift them.'
        )
    where = f"In {runs} plain runs" if runs > 1 else "In a plain run"
    for name in sorted(drivers):
        yield f"{where}, the driver of {name} never took over: the run ended before its activation."
    if actions and is_played_out:
        yield f"{where}, these actions of the story never began: {', '.join(sorted(actions))}."
