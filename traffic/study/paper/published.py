"""The results published in arXiv 2405.01011, and the scene that they are about."""

from traffic.scenario import Scenario, load_scenario
from traffic.support.bundle import bundled_path

AWARENESS_KEY = "vehicles.ER.awareness"
# The paper's table: for each mu_r, its IPS-FAS and its Monte Carlo result.
PUBLISHED = {
    1.5825: (1.9131e-4, 1.8e-4),
    1.6275: (8.6350e-5, 7.9e-5),
    1.6725: (7.6300e-6, 0.0),
    1.7: (2.8725e-6, 0.0),
    1.7375: (5.4320e-7, 0.0),
}


def is_papers_scene(scenario: Scenario) -> bool:
    """Whether a scenario is the bundled lane change, apart from the awareness."""
    table = scenario.to_dict()
    paper = load_scenario(bundled_path("lane_change")).to_dict()
    paper["vehicles"]["ER"]["awareness"] = table["vehicles"].get("ER", {}).get("awareness")
    return all(table[key] == paper[key] for key in ("road", "types", "vehicles", "fleets"))
