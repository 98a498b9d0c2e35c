"""How many paths a trial draws from each proposal, and what part the ensemble has in it."""

from math import ceil

import numpy as np

from traffic.rare import tuning
from traffic.rare.adaptation.cross_entropy import Mixture, ensemble_effort
from traffic.rare.adaptation.exploration import Exploration
from traffic.rare.plan import ENSEMBLE, Population
from traffic.rare.settings import DEFAULT_RELATIVE_ERROR
from traffic.rare.survey import Survey


def paths_of_a_trial(mixture: Mixture, survey: Survey, cost_of_a_draw: int) -> int:
    """So many that the fewest trials should do, unless a trial would then take too long."""
    margin = tuning.MARGIN_OF_TILTS if mixture.observes else tuning.MARGIN
    needed = margin / (max(mixture.efficiency, 1e-6) * DEFAULT_RELATIVE_ERROR**2)
    effort = tuning.EFFORT_IN_A_CROWD if mixture.biasing_suffices else 1.0
    most = max(effort * survey.paths_for(tuning.TRIAL), cost_of_a_draw // survey.path_steps)
    return int(np.clip(needed / tuning.FEWEST_TRIALS, tuning.TRIAL.fewest, most))


def proposal_populations(mixture: Mixture, paths: int) -> list[Population]:
    return [
        Population(f"proposal {at + 1}", ceil(paths * mixture.shares[at]), proposal=each)  # type: ignore[arg-type]
        for at, each in enumerate(mixture.proposals)
    ]


def leading_ensemble(exploration: Exploration, risk: float, size: int) -> Population:
    """One that is run in every trial, and takes the hits that the proposals suit badly."""
    hits = 1.0 / float(np.clip(exploration.variance(risk), 1.0 / tuning.LEADING_WORTH, 1.0))
    effort = ensemble_effort(hits, exploration.typical_risk, risk or tuning.FIRST_FLOOR)
    ensemble = exploration.ensemble(size, risk, is_guided=True)
    return Population(ENSEMBLE, size, ensemble=ensemble, worth=effort / size)


def defensive_ensemble(
    exploration: Exploration, risk: float, steps: float, is_of_use: bool
) -> Population:
    """A small one that is run now and then, and takes only the hits that no proposal reaches.

    Args:
        steps: That the proposals take in one trial.
        is_of_use: Whether it has found any risk that they might lack.
    """
    particles = tuning.DEFENCE_SHARE * steps / exploration.steps_of_a_particle  # in each trial
    fewest = tuning.EXPLORERS.fewest
    most = exploration.usual_size if is_of_use else fewest
    size = int(np.clip(particles / max(tuning.DEFENCE_CHANCES), fewest, most))
    chance = float(np.clip(particles / size, *tuning.DEFENCE_CHANCES))
    effort = ensemble_effort(tuning.DEFENCE_WORTH * chance, exploration.typical_risk, risk)
    ensemble = exploration.ensemble(size, risk)
    return Population(ENSEMBLE, size, ensemble=ensemble, worth=effort / size, chance=chance)
