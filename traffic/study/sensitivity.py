"""Whether a study's paths would end otherwise with half the step, or with a longer horizon."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from traffic.randomness import Script, Seed, Source, Trace
from traffic.rare.budget import Meter, OutOfBudgetError
from traffic.rare.paths import Sample, run_path
from traffic.rare.weights import resampled
from traffic.scenario import load_scenario
from traffic.simulation.hidden_state import find_hidden_state
from traffic.study.problem import SceneProblem
from traffic.study.storage.stored import Study
from traffic.support.errors import InputError, RunError

_PATHS = 30  # hits, and as many near misses
_STEPS = 60_000  # in which those are sought, which limits the whole cost
_PLAIN_PATHS = 150
_TRIES, _MOVE = 4, 0.3  # to turn a hit into a near miss; by so many sd in each input
_LONGER = 1.5
_NOISES = ("acceleration noise", "diffusion")  # Brownian, and so defined between the steps too
_FEW_DRAWS = 4
_NOTABLE = 0.15  # of the paths


class Verdicts(NamedTuple):
    """Of so many hits, those that no longer hit; of so many near misses, those that now do."""

    hits: int
    lost: int
    misses: int
    gained: int

    @property
    def matters(self) -> bool:
        return max(self.lost, self.gained) > max(1.0, _NOTABLE * max(self.hits, self.misses))


@dataclass(frozen=True)
class Check:
    """`verdicts` is None if it could not be made, and `obstacle` then says why."""

    change: str
    key: str
    verdicts: Verdicts | None = None
    obstacle: str = ""


def sensitivity_of(study: Study) -> list[Check]:
    """It runs the model, so the study's plugins must be loaded."""
    time = study.scenario.time
    changes = [
        (f"half the step, {time.step / 2:g} s", "time.step", time.step / 2),
        (f"a horizon of {_LONGER * time.horizon:g} s", "time.horizon", _LONGER * time.horizon),
    ]
    form = study._series.form
    if form.is_rate or form.windows:
        obstacle = "its paths begin from snapshots. Run it again with that key changed"
        return [Check(text, key, None, obstacle) for text, key, _ in changes[: 2 - form.is_rate]]
    problem = SceneProblem(study.scenario, hidden_state=find_hidden_state(study.scenario))
    paths = list(_stored_hits_and_near_misses(study, problem)) or _plain_paths(problem)
    return [_check(problem, paths, *each) for each in changes]


def _stored_hits_and_near_misses(study: Study, problem: SceneProblem) -> Iterator[Sample]:
    """Hits by weight. A near miss is such a hit with all its inputs moved a little."""
    trials = [each for each in study._counted_trials() if each.exemplar and each.exemplar.seed]
    if not (trials and study._can_be_retraced):
        return
    meter, rng = Meter(_STEPS), np.random.default_rng(0)
    with suppress(OutOfBudgetError):
        for at in resampled(np.array([each.value for each in trials]), _PATHS, 0.5)[0]:
            exemplar = trials[at].exemplar
            assert exemplar is not None
            assert exemplar.seed is not None
            yield run_path(problem, exemplar.seed, Script(exemplar.trace), meter)
            for _ in range(_TRIES):
                moved = {
                    source: rng.normal(sqrt(1.0 - _MOVE**2) * np.array(z), _MOVE).tolist()
                    for source, z in exemplar.trace.items()
                }
                if not (near := run_path(problem, exemplar.seed, Script(moved), meter)).hit:
                    yield near
                    break


def _plain_paths(problem: SceneProblem) -> list[Sample]:
    """For a study that has no hit with known inputs. Any miss then has to count as near."""
    paths, meter = list[Sample](), Meter(_STEPS)
    with suppress(OutOfBudgetError):
        for number in range(_PLAIN_PATHS if problem.scenario._recipe.parameters.groups else _PATHS):
            paths.append(run_path(problem, Seed(number), Script(), meter))
    return [each for hit in (True, False) for each in [p for p in paths if p.hit == hit][:_PATHS]]


def _check(
    problem: SceneProblem, paths: Sequence[Sample], text: str, key: str, value: Any
) -> Check:
    try:
        scenario = load_scenario(problem.scenario, {key: value})
        changed = SceneProblem(scenario, hidden_state=problem.hidden_state)
        counts, is_halved = np.zeros((2, 2), int), key == "time.step"
        for path in paths:
            trace = _bridged(path.trace, path.seed) if is_halved else path.trace
            again = run_path(changed, path.seed, Script(trace), Meter())
            if is_halved and (source := _drawn_at_each_step(path, again)):
                cause = f"{source} is drawn at each step, so another step is another model"
                return Check(text, key, None, cause)
            counts[int(not path.hit)] += 1, again.hit != path.hit
    except (InputError, RunError) as error:
        return Check(text, key, None, str(error))
    return Check(text, key, Verdicts(*counts.ravel().tolist()))


def _bridged(trace: Trace, seed: Seed) -> Trace:
    """Each increment of a Brownian noise is cut into two that add up to it."""
    rng, bridged = seed.at(2).numpy(), dict(trace)
    for source in (each for each in trace if each.name in _NOISES):
        whole, free = np.array(trace[source]), rng.standard_normal(len(trace[source]))
        bridged[source] = (np.stack([whole + free, whole - free], 1) / sqrt(2.0)).ravel().tolist()
    return bridged


def _drawn_at_each_step(path: Sample, halved: Sample) -> Source | None:
    for source, drawn in path.trace.items():
        grew = len(halved.trace.get(source, ())) / max(1, len(drawn))
        is_long = len(drawn) > _FEW_DRAWS and source.name not in _NOISES and source.kind != "clock"
        if is_long and grew > 0.75 * max(2.0, halved.steps / max(1, path.steps)):
            return source
    return None
