"""What a valid scenario asks for and does not get, or is unlikely to mean."""

from collections.abc import Iterator
from contextlib import suppress

from traffic.agents import StoryActor
from traffic.scenario.loading import Scenario
from traffic.scenario.overrides import dotted
from traffic.scenario.parameters.recorded.notices import about_the_rows
from traffic.storyboard.actors import ACROSS, ALONG, domains_of
from traffic.storyboard.opening import later_actions, positions_in
from traffic.storyboard.positions import place_of, point_at, way_of_s
from traffic.storyboard.schema import HandOver, Story
from traffic.support.errors import InputError

_GRIP = 5.0  # m/s2 sideways, beyond which real drivers hardly go


def notices_of(scenario: Scenario) -> list[str]:
    kinds = _of_the_road, _of_the_story, _of_the_data, _of_the_brakes
    return [f"{text}." for kind in kinds for text in kind(scenario)]


def _of_the_road(scenario: Scenario) -> Iterator[str]:
    stage = scenario._recipe.typical
    assert stage is not None
    yield from (text[0].upper() + text[1:] for text in stage.road.notices)
    drivers = [role for role in stage.roles if not issubclass(role.behaviour, StoryActor)]
    speeds = (getattr(r.typical, "desired_speed", None) or r.typical.speed for r in drivers)
    fastest = max(speeds, default=0.0)
    if (sideways := fastest * fastest * stage.road.sharpest) > _GRIP:
        yield (
            f"At {fastest:.3g} m/s the tightest bend takes {sideways:.2g} m/s² sideways. No "
            "bundled driver slows for a bend, and tyres never lose their grip here"
        )


def _of_the_story(scenario: Scenario) -> Iterator[str]:
    if (story := scenario._story) is None:
        return
    yield from story.notices
    driven = {r.path[1] for r in scenario._roles if not issubclass(r.behaviour, StoryActor)}
    acts = [(name, part.action) for part in story.parts for name in part.actors]
    acts += [(each.actor, each.action) for each in later_actions(story) if each.actor]
    handed = {name for name, act in acts if name and isinstance(act, HandOver)}
    for name in sorted(driven & set(story.entities)):
        own = [act for who, act in acts if who == name and act]
        taken = {d for act in own if isinstance(act, HandOver) for d in domains_of(act)}
        taken = taken if name in handed else {ALONG, ACROSS}
        if any(taken & set(domains_of(act)) for act in own if not isinstance(act, HandOver)):
            which = {ALONG: " on its speed", ACROSS: " across the road"}[min(taken)] * (
                len(taken) == 1
            )
            yield f"{name} follows none of the story's actions{which} once its driver takes over"
        if ALONG not in taken:
            yield f"The file leaves the speed of {name} to the story, so its driver cannot brake"
    yield from _of_relative_headings(scenario, story)
    for name in sorted({*story.controlled, *handed} - driven):
        how = "--ego " if name == story.ego else f"--set {dotted('vehicles', name)}.behaviour="
        yield (
            f"The file's controller of {name} is not run, so it only follows the story. "
            f"Give it a driver with {how}NAME"
        )


def _of_relative_headings(scenario: Scenario, story: Story) -> Iterator[str]:
    stage = scenario._recipe.typical
    assert stage is not None
    figures = {name: start.figure for name, start in stage.starts.items()}
    for each in positions_in(story):
        if each.frame == "lane" and each.heading is not None and each.heading_is == "relative":
            with suppress(InputError):  # the lane may be there only later
                place = place_of(each, stage.road, figures.__getitem__)
                point = point_at(each, stage.road, figures.__getitem__)
                if place.strip.way != way_of_s(stage.road, point):
                    yield (
                        "A relative heading in a lane that runs against s is counted from that "
                        "lane's direction, as esmini does. The standard's text counts it from s"
                    )
                    return


def _of_the_data(scenario: Scenario) -> Iterator[str]:
    parameters = scenario._recipe.parameters
    yield from parameters.notices
    for name, law in parameters.tables.items():
        yield from about_the_rows(name, law)


def _of_the_brakes(scenario: Scenario) -> Iterator[str]:
    for role in scenario._roles:
        asked, most = getattr(role.typical, "deceleration", None), role.type.max_braking
        if isinstance(asked, float) and asked > most:
            yield (
                f"{dotted(*role.path, 'deceleration')} is {asked:g} m/s², but "
                f"{dotted('types', role.type.name, 'max_braking')} limits it to {most:g}"
            )
