"""The frozen settings of an estimate's trials.

A trial runs one population for each route. The routes share out the event among themselves: a hit
in population r counts with the weight e_r / sum_s(e_s L_s), where L_s is its likelihood ratio under
the law of s, and e_s is the number of plain paths that s is worth. That is the balance heuristic of
multiple importance sampling (Veach and Guibas 1995), and it is unbiased for any positive e. The
first population always follows the true law, L = 1, so no weight exceeds e_r / e_0.

Routes are kept in separate populations because selection doesn't see weights: in one population,
a route that hits easily would crowd out a likelier one that needs the levels.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import log

import numpy as np

from traffic.randomness import Trace
from traffic.rare.sampling.incidents import IncidentLaw, incident_log_ratios
from traffic.rare.sampling.laws import RouteLaw
from traffic.rare.sampling.routes import Route
from traffic.rare.sampling.space import Array, Space

TRUE_LAW = "true law"


@dataclass(frozen=True)
class Population:
    """The particles of a trial that follow one law.

    Attributes:
        route: None for the standard generators, with nothing recorded and no weights.
        levels: The scores at which it splits, before the event.
        worth: How many plain paths under its law one of its particles stands for.
        cause: What is unusual about the hits that its law explains best.
    """

    name: str
    route: Route | None
    levels: tuple[float, ...]
    particles: int
    worth: float = 1.0
    cause: str = ""


@dataclass(frozen=True)
class Plan:
    populations: tuple[Population, ...]
    space: Space = field(default_factory=Space)

    @classmethod
    def plain(cls, particles: int, levels: Sequence[float] = ()) -> "Plan":
        """IPS-FAS as the paper gives it, or with no levels Monte Carlo."""
        return cls((Population(TRUE_LAW, None, tuple(levels), particles),))

    @property
    def is_monte_carlo(self) -> bool:
        return len(self.populations) == 1 and not self.populations[0].levels

    @cached_property
    def laws(self) -> "Laws":
        return Laws([each.route for each in self.populations], self.space)

    def log_efforts(self, traces: Sequence[Trace]) -> Array:
        """log(e_s L_s), with a row for each trace and a column for each population."""
        efforts = [log(each.particles * each.worth) for each in self.populations]
        return efforts + self.laws.log_ratios(traces)


def _law_of(route: Route, space: Space) -> RouteLaw | IncidentLaw:
    return IncidentLaw(route.incident) if route.incident else RouteLaw(route, space)


class Laws(list[RouteLaw | IncidentLaw | None]):
    """The law of each route, of either kind."""

    def __init__(self, routes: Sequence[Route | None], space: Space) -> None:
        super().__init__(_law_of(route, space) if route else None for route in routes)
        self._space = space

    def log_ratios(self, traces: Sequence[Trace], vectors: Array | None = None) -> Array:
        """A row for each path, and a column for each law. Incidents see only the `traces`."""
        ratios = np.zeros((len(traces if vectors is None else vectors), len(self)))
        for at, law in enumerate(self):
            if isinstance(law, RouteLaw) and law.route.slots:
                vectors = self._space.vectors(traces) if vectors is None else vectors
                ratios[:, at] = law.log_ratios(vectors)
        incidents = {at: law for at, law in enumerate(self) if isinstance(law, IncidentLaw)}
        ratios[:, list(incidents)] = -np.inf
        for row, trace in enumerate(traces if incidents else ()):
            ratios[row, list(incidents)] = incident_log_ratios(list(incidents.values()), trace)
        return ratios
