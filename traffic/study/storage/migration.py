"""Reading the plan of a study of format 1. Its trials have today's form."""

from typing import Any

from traffic.rare.learning import Revision
from traffic.rare.sampling import Plan, Population


def revision_of_format_1(document: dict[str, Any]) -> Revision:
    """All that its result rests on. Its laws are left out: today's generators can't follow them."""
    populations = tuple(
        Population(
            str(route["name"]),
            None,
            tuple(map(float, route["levels"])),
            int(route["particles"]),
            float(route["worth"]),
        )
        for route in document["routes"]
    )
    return Revision(
        Plan(populations),
        earlier_steps=int(document["pilot_steps"]),
        cut_short=bool(document["cut_short"]),
        gives_up=not document["found_event"],
        warnings=tuple(map(str, document["warnings"])),
    )
