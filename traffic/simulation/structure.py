"""Faults in how a behaviour is put together. None raises an error; each changes what it does."""

from collections.abc import Iterator
from typing import cast

from traffic.agents import Vehicle
from traffic.hybrid import ANY, Happening
from traffic.support.errors import suggestion
from traffic.support.registry import is_bundled


def structural_faults(vehicle: Vehicle) -> Iterator[str]:
    """For a vehicle that has not yet moved."""
    kind = type(vehicle)
    bundled = cast(type[Vehicle], next(base for base in kind.__mro__ if is_bundled(base)))
    if kind is bundled:
        return
    for transition in kind.transitions:
        reachable = {each.target for each in kind.transitions if each.on == transition.on}
        reachable |= {getattr(owner, transition.on, None) for owner in (kind, vehicle)}
        own = transition not in bundled.transitions
        for source in sorted(set(transition.sources) - reachable - {ANY}) if own else ():
            yield (
                f"{kind.__name__}'s transition {transition} leaves the mode '{source}', which "
                f"nothing starts in or leads to. {suggestion(source, filter(None, reachable))}"
            )
    for variable in dict.fromkeys(each.on for each in bundled.transitions):
        theirs = [each for each in bundled.transitions if each.on == variable]
        modes = {mode for each in theirs for mode in (*each.sources, each.target)}
        if not any(each in kind.transitions for each in theirs):
            yield (
                f"{kind.__name__} drops {bundled.__name__}'s graph of '{variable}', and the keys "
                f"that go with it. Begin its transitions with *{bundled.__name__}.transitions."
            )
        elif not modes & {
            getattr(kind, variable),
            *(t.target for t in kind.transitions if t.on == variable and t not in theirs),
        }:
            yield (
                f"{kind.__name__} takes over '{variable}', so {bundled.__name__}'s graph of that "
                "name never runs. Give yours another name, with on=."
            )
    replaces_step = kind.step is not bundled.step and bundled.step is not Vehicle.step
    if replaces_step and "step" not in kind.step.__code__.co_names:
        yield f"{kind.__name__}.step() never calls super().step(), so it loses part of its parent."


def assigned_modes(vehicle: Vehicle, first_mode: str, history: list[Happening]) -> Iterator[str]:
    """For a vehicle that has run: a mode that no transition led to starts and stops no clock."""
    entered = [each.target for each in history if each.vehicle == vehicle.name]
    if vehicle.transitions and vehicle.mode not in (first_mode, *entered):
        yield (
            f"{type(vehicle).__name__} assigns to self.mode, which starts and stops no clock. "
            "Change modes by transitions."
        )
