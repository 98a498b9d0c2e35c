"""The experiment of arXiv 2405.01011."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import loky

from traffic.scenario import load_scenario
from traffic.simulation.model import TrafficModel
from traffic.study.options import Reporter
from traffic.study.paper.published import AWARENESS_KEY, PUBLISHED
from traffic.study.sweeps import Sweep, sweep
from traffic.study.workers import open_pool
from traffic.support.bundle import bundled_path
from traffic.support.errors import Interrupted
from traffic.support.files import PathLike
from traffic.support.options import whole_number

_FULL: dict[str, dict[str, Any]] = {
    "auto": {"rel_error": 0.05},
    "ips-fas": {"particles": 100, "trials": 100},
    "mc": {"particles": 100, "trials": 100},
}
_QUICK: dict[str, dict[str, Any]] = {
    "auto": {"rel_error": 0.2},
    "ips-fas": {"particles": 100, "trials": 2},
    "mc": {"particles": 100, "trials": 2},
}
_AUTO_PATHS = 3500  # about, search included; only for the forecast of the time


@dataclass(frozen=True)
class Reproduction:
    """A sweep over the paper's five awareness values for each method, by the method's name."""

    sweeps: dict[str, Sweep]
    partial: bool

    note = (
        "The paper does not say how far apart the AVs start. That one offset (3.5 m) was fitted to "
        "its table, so agreement is a calibration, not an independent confirmation."
    )

    @property
    def published(self) -> list[dict[str, float]]:
        return [{"awareness": mu, "ips-fas": ips, "mc": mc} for mu, (ips, mc) in PUBLISHED.items()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "published": self.published,
            "methods": {method: each.to_dict() for method, each in self.sweeps.items()},
            "note": self.note,
            "partial": self.partial,
        }


def reproduce(
    *,
    quick: bool = False,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: PathLike | None = None,
    progress: Reporter | None = None,
    announce: Callable[[str], None] | None = None,
) -> Reproduction:
    """Run the paper's experiment with IPS-FAS, Monte Carlo and `auto`.

    Args:
        quick: Run 2 trials of the paper's methods, and `auto` to 20%.
        announce: Called once, before the work, with the budget and the time that it will take.
    """
    plan = _QUICK if quick else _FULL
    whole_number("seed", seed, 0, 2**128)
    open_pool(workers, scheduler, executor)  # only to check the options before announcing
    scenario = load_scenario(bundled_path("lane_change"))
    if announce is not None:
        announce(_forecast(plan, workers or loky.cpu_count()))
    sweeps = {}
    for method, options in plan.items():
        try:
            sweeps[method] = sweep(
                scenario,
                {AWARENESS_KEY: PUBLISHED.keys()},
                **{"method": method, **options},
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                executor=executor,
                out=None if out is None else Path(out, method),
                progress=progress,
            )
        except Interrupted as stop:
            raise Interrupted(Reproduction(sweeps | {method: stop.result}, True)) from None
    return Reproduction(sweeps, any(each.partial for each in sweeps.values()))


def _forecast(plan: dict[str, dict[str, Any]], cores: int) -> str:
    scenario = load_scenario(bundled_path("lane_change"))
    started = perf_counter()
    for seed in range(10):
        TrafficModel(scenario, seed).run_model()
    path_seconds = (perf_counter() - started) / 10
    paths = plan["mc"]["particles"] * plan["mc"]["trials"]
    split_paths = 1.5 * plan["ips-fas"]["particles"] * plan["ips-fas"]["trials"]  # and their copies
    seconds = len(PUBLISHED) * (paths + split_paths + _AUTO_PATHS) * path_seconds / cores
    minutes = max(1, round(seconds / 60))
    return (
        f"Five awareness values, each by auto to {plan['auto']['rel_error']:.0%}, by IPS-FAS with "
        f"{plan['ips-fas']['trials']} trials of 100 particles, and by Monte Carlo with {paths:,} "
        f"paths. On {cores} of this machine's cores that takes about {minutes} min."
    )
