"""One run in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from traffic.output.wording.text import TextTable

if TYPE_CHECKING:
    from traffic.simulation.recording import Run


def story(run: Run) -> TextTable:
    rows: list[tuple[str, ...]] = [(f"{h.time:.2f} s", h.vehicle, h.text) for h in run.history]
    return TextTable(("time", "vehicle", "what happens"), rows, 3)


def ending(run: Run) -> str:
    event = run.scenario.event
    if run.collision is None:
        others = any(vehicle.mode == "hit" for vehicle in run.model.vehicles.values())
        pairs = " of the pairs in the event" * bool(others and event.between)
        left = "".join(f" {name} left the road at {t:.2f} s." for name, t in run.left_road.items())
        return f"No {event.name}{pairs} in {run.time:g} s.{left}"
    if len(run.collision.vehicles) == 1:
        return f"{run.collision.vehicles[0]} leaves the road at {run.time:.2f} s."
    if event.ttc:
        pair = " and ".join(run.collision.vehicles)
        return f"{pair} come within a TTC of {event.ttc:g} s at {run.time:.2f} s."
    (first, second), speed = run.collision.vehicles, run.collision.impact_speed
    how = ": their ellipses touch" if event.shape == "ellipse" else ""
    return f"{first} and {second} collide at {run.time:.2f} s, at {speed:.2f} m/s{how}."
