"""Scenario files: reading, overriding, validating, and drawing a scene from them."""

from traffic.scenario.loading import Scenario, load_scenario, users_classes
from traffic.scenario.notices import notices_of
from traffic.scenario.plugins import load_plugin

__all__ = ["Scenario", "load_plugin", "load_scenario", "notices_of", "users_classes"]
