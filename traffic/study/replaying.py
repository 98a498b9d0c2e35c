"""Running a stored collision again, from time 0 through its splits."""

from itertools import chain
from typing import cast

import numpy as np

from traffic.errors import InputError, RunError
from traffic.files import PathLike
from traffic.randomness.seeds import Seed
from traffic.rare.problem import Outcome
from traffic.rare.sampling.plan import trial_seeds
from traffic.rare.settings import whole_number
from traffic.rare.splitting import retrace
from traffic.study.problem import SceneParticle, SceneProblem
from traffic.study.recording import Recorder, Run
from traffic.study.stored import Study, load_study


def replay(study: Study | PathLike, *, seed: int = 0) -> Run:
    """A collision that the estimator found, drawn by weight so that it is typical of the risk.

    Args:
        study: A stored study, or its folder. Load the plugins that it needs first.
        seed: Another seed draws another collision.
    """
    study = study if isinstance(study, Study) else load_study(study)
    generator = Seed(whole_number("seed", seed, 0, 2**128)).numpy()
    values = np.array(study.trial_values)
    if study._plan is None or not values.any():
        raise InputError(f"{study.folder}: the study has found no collision to replay")
    number = generator.choice(len(values), p=values / values.sum())
    exemplar = next(trial.exemplar for trial in study._trials() if trial.number == number)
    assert exemplar is not None
    assert exemplar.outcome is not None

    law = study._plan.routes[exemplar.route].law
    seeds = trial_seeds(study.settings["seed"], int(number), exemplar.route)
    recorder, splits = Recorder(), dict[int, float]()
    for path in retrace(SceneProblem(study.scenario), law, seeds, exemplar.lineage):
        particle = cast(SceneParticle, path.particle)
        recorder.collect(particle.model)
        if not particle.hit:
            splits[len(path.past)] = particle.model.time
    if not particle.hit or not _same(particle.outcome(), exemplar.outcome):
        raise RunError(
            f"{study.folder}: the path no longer ends in the stored collision, so the model has "
            "changed: a behaviour of your own, or the package, of which the study used version "
            f"{study.versions.get('rare-traffic')}."
        )
    times = tuple(time for stage, time in splits.items() if stage < len(path.past))
    return Run(particle.model, seed, times, recorder)


def _same(found: Outcome, stored: Outcome) -> bool:
    """Equal, but for the last digits, in which the maths libraries of two machines may differ."""
    one, other = (
        [each.state["time"], *chain.from_iterable(each.state["vehicles"].values())]
        for each in (found, stored)
    )
    return found.kind == stored.kind and len(one) == len(other) and np.allclose(one, other, 0, 1e-6)
