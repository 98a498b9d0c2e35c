"""Small OpenSCENARIO files, put together from pieces."""

from traffic.support.bundle import BUNDLED_FOLDER

ROAD = (BUNDLED_FOLDER / "openscenario" / "straight_road.xodr").read_text()
HEADER = '<OpenSCENARIO>\n<FileHeader revMajor="1" revMinor="2"/>\n'


def tag(element, *inner, **attributes):
    """`element` may be a path, such as A/B/C. The attributes are the last one's."""
    outer, _, rest = element.partition("/")
    if rest:
        return tag(outer, tag(rest, *inner, **attributes))
    given = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{outer}{given}>{''.join(inner)}</{outer}>\n"


def body(name="car", length=4, kind="Vehicle", *inner):
    box = tag("Center", x=1, y=0, z=1), tag("Dimensions", length=length, width=2, height=1)
    return tag(kind, *inner, tag("BoundingBox", *box), name=name)


def place(kind="LanePosition", *inner, **attributes):
    road = {"roadId": 1} if kind in ("LanePosition", "RoadPosition") else {}
    return tag(f"Position/{kind}", *inner, **road | attributes)


def teleport(*arguments, **attributes):
    return tag("PrivateAction/TeleportAction", place(*arguments, **attributes))


def dynamics(name, shape, by, value):
    return tag(name, dynamicsShape=shape, dynamicsDimension=by, value=value)


def speed(target, shape="step", by="time", value=0, **relative):
    kind = "RelativeTargetSpeed" if relative else "AbsoluteTargetSpeed"
    goal = tag(f"SpeedActionTarget/{kind}", value=target, **relative)
    how = dynamics("SpeedActionDynamics", shape, by, value)
    return tag("PrivateAction/LongitudinalAction/SpeedAction", how, goal)


def lane_change(lane, shape, by, value):
    goal = tag("LaneChangeTarget/AbsoluteTargetLane", value=lane)
    how = dynamics("LaneChangeActionDynamics", shape, by, value)
    return tag("PrivateAction/LateralAction/LaneChangeAction", how, goal)


def condition(name, *inner, who=None, edge="none", delay=0, **attributes):
    if who:
        asked = tag(
            "TriggeringEntities", tag("EntityRef", entityRef=who), triggeringEntitiesRule="any"
        )
        by = tag("ByEntityCondition", asked, tag(f"EntityCondition/{name}", *inner, **attributes))
    else:
        by = tag(f"ByValueCondition/{name}", **attributes)
    return tag("Condition", by, name="c", conditionEdge=edge, delay=delay)


def at(time, **more):
    return condition("SimulationTimeCondition", **{"rule": "greaterOrEqual", "value": time} | more)


def event(name, action, *conditions, priority="parallel", count=1):
    parts = tag("Action", action, name=name), tag("StartTrigger/ConditionGroup", *conditions)
    return tag(
        "Event", *parts, name=f"{name} event", priority=priority, maximumExecutionCount=count
    )


def group(actor, *events):
    actors = tag("Actors", tag("EntityRef", entityRef=actor), selectTriggeringEntities="false")
    return tag("ManeuverGroup", actors, tag("Maneuver", *events, name="m"), name=actor)


def parameter(name, value, *inner, kind="double"):
    return tag("ParameterDeclaration", *inner, name=name, parameterType=kind, value=value)


EGO = teleport(laneId=-2, s=0) + speed(20)
OTHER = teleport(laneId=-1, s=104) + speed(10)


def write(folder, *groups, ego=EGO, other=OTHER, stop=10, declared=(), road=ROAD, kind=None):
    """Ego's centre starts at (1, 0), and Other's at (105, 3.5): the gap is 100 m."""
    (folder / "road.xodr").write_text(road)
    entities = tag("ScenarioObject", body(), name="Ego")
    entities += tag("ScenarioObject", kind or body(), name="Other")
    init = tag("Private", ego, entityRef="Ego"), tag("Private", other, entityRef="Other")
    board = (
        tag("Init/Actions", *init),
        tag("Story", tag("Act", *groups, name="act"), name="story"),
        tag("StopTrigger/ConditionGroup", stop if "<" in str(stop) else at(stop)),
    )
    parts = (
        tag("ParameterDeclarations", *declared),
        tag("CatalogLocations/VehicleCatalog/Directory", path="catalogs"),
        tag(
            "RoadNetwork/LogicFile",
            filepath="$Road" if 'name="Road"' in "".join(declared) else "road.xodr",
        ),
        tag("Entities", entities),
        tag("Storyboard", *board),
    )
    (folder / "scene.xosc").write_text(f"{HEADER}{''.join(parts)}</OpenSCENARIO>")
    return folder / "scene.xosc"


def vary(folder, kind, *distributions):
    inner = tag("ScenarioFile", filepath="scene.xosc"), tag(kind, *distributions)
    text = f"{HEADER}{tag('ParameterValueDistribution', *inner)}</OpenSCENARIO>"
    (folder / "varied.xosc").write_text(text)
    return folder / "varied.xosc"


def limits(low, high):
    return tag("Range", lowerLimit=low, upperLimit=high)


def drawn(name, law, *inner, **attributes):
    return tag("StochasticDistribution", tag(law, *inner, **attributes), parameterName=name)
