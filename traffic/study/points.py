"""Estimates of one scenario under several overrides: what sweep, compare and solve share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

from traffic.rare.runner import Pool
from traffic.scenario.loading import Scenario, load_scenario, plain_data
from traffic.scenario.plugins import with_controllers_loaded
from traffic.study.estimation import Task
from traffic.study.options import Request
from traffic.study.results import Estimate, Rate
from traffic.study.storage.folders import Index, Overrides, folder_name
from traffic.study.storage.store import sole_writer
from traffic.support import limits
from traffic.support.errors import InputError, Interrupted
from traffic.support.options import fresh_seed


@dataclass(frozen=True)
class SweepPoint:
    """The overrides of one point, and its estimate."""

    set: dict[str, Any]
    estimate: Estimate

    def to_dict(self) -> dict[str, Any]:
        return {"set": self.set, **self.estimate.to_dict()}

    def to_row(self) -> dict[str, Any]:
        result, (low, high) = self.estimate, self.estimate.interval
        quantity = "per_million_km" if isinstance(result, Rate) else "probability"
        row = {quantity: result._value, "interval_low": low, "interval_high": high}
        row |= {name: getattr(result, name) for name in _COPIED}
        if rates := result.rate_interval:
            row |= {
                "rate_per_hour": result.rate_per_hour,
                "rate_low": rates[0],
                "rate_high": rates[1],
            }
        if data := result.data_interval:
            row |= {"data_low": data[0], "data_high": data[1], "data_rows": result.data_rows}
        return self.set | row | {"warnings": " ".join(result.warnings)}


_COPIED = ("relative_error", "method", "trials", "nonzero_trials", "model_steps", "seed", "partial")


def asks_for_a_rate(scenario: Scenario) -> bool:
    """Whether a sweep, a comparison or a solution of it is about collisions per million km."""
    return scenario.time.warm_up is not None


class Points:
    """
    Attributes:
        begun: In the order run.
    """

    def __init__(self, base: Scenario, request: Request) -> None:
        self._base, self._request = base, request
        self._index: Index | None = None
        self._pool: Pool | None = None
        self.begun: list[SweepPoint] = []

    def task_at(self, overrides: Overrides) -> Task:
        request = self._request
        scenario = load_scenario(self._base, overrides)
        return Task.of(scenario, request.settings, request.score, asks_for_a_rate(self._base))

    @contextmanager
    def working(
        self, kind: str, keys: Sequence[str], known: Callable[[], object]
    ) -> Iterator[None]:
        """Starts the workers and opens the folder. After Ctrl-C, the result is what is `known`."""
        folder, settings = self._request.out, self._request.settings
        with ExitStack() as stack:
            self._pool = stack.enter_context(self._request.workplace)
            if folder is not None:
                stack.enter_context(sole_writer(folder))
                self._index = Index(folder, self._base, keys, settings, kind)
                settings = self._index.settings
            self._kind, self._seed = kind, fresh_seed() if settings.seed is None else settings.seed
            try:
                yield
            except KeyboardInterrupt:
                if not self.begun:
                    raise
                raise Interrupted(known()) from None

    def announce(self, points: Sequence[Overrides], **question: object) -> None:
        if self._index is not None:
            self._index.keep(points, {"kind": self._kind, **question})

    def run(self, overrides: Overrides, task: Task, seed_offset: int = 0) -> None:
        folder = self._request.out and self._request.out / folder_name(overrides)
        seeded = replace(task, settings=replace(task.settings, seed=self._seed + seed_offset))
        try:
            result = seeded.run(self._pool, folder, self._request.progress)
        except Interrupted as stop:
            self.begun.append(SweepPoint(overrides, stop.result))
            raise
        self.begun.append(SweepPoint(overrides, result))

    def run_grid(
        self, kind: str, grid: Sequence[Overrides], known: Callable[[], object], **question: object
    ) -> None:
        """All are validated before the first is run, and all have the same seed."""
        for overrides in () if self._base._origin.variation else grid:  # those have been
            self.task_at(overrides)
        with self.working(kind, sorted({key for each in grid for key in each}), known):
            self.announce(grid, **question)
            for overrides in grid:
                self.run(overrides, self.task_at(overrides))


def grid_of(vary: Mapping[str, Iterable[Any]]) -> list[Overrides]:
    axes = {}
    for key, values in vary.items():
        is_list = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        axes[key] = plain_data(with_controllers_loaded(key, list(values))) if is_list else []
        if not axes[key]:
            raise InputError(f"--vary {key}: needs a list of one or more values")
    if not axes:
        raise InputError("--vary: give at least one key and its values")
    if (size := prod(map(len, axes.values()))) > limits.SWEEP_POINTS:
        raise InputError(
            f"--vary: {size:,} points are more than the limit of {limits.SWEEP_POINTS:,}"
        )
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
