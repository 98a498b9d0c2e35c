"""The options of every command that estimates, declared once."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Any

from traffic.cli import options as o
from traffic.cli.progress import progress_bar


@dataclass(frozen=True)
class Question:
    scenario: o.Source
    overrides: o.Overrides = None
    ego: o.Ego = None
    seed: o.Seed = None
    plugin: o.Plugins = None
    json: o.AsJson = False
    method: o.Method = "auto"
    particles: o.Particles = None
    trials: o.Trials = None
    rel_error: o.RelError = None
    max_steps: o.MaxSteps = None
    max_time: o.MaxTime = None
    score: o.Score = None
    workers: o.Workers = None
    scheduler: o.Scheduler = None
    out: o.Out = None

    def put_to[T](self, function: Callable[..., T], *arguments: object) -> Callable[[], T]:
        """The call of a function of the Python interface, with a progress bar."""

        def work() -> T:
            options = {k: v for k, v in vars(self).items() if k not in _OF_THE_COMMAND_LINE}
            options["score"] = o.load_plugins(self.plugin, self.score)
            scene = o.scenario_from(self.scenario, self.overrides, self.ego)
            if not arguments:  # what is varied may be the behaviour
                o.mention_if_unused(self.plugin, scene)
            with progress_bar() as progress:
                return function(scene, *arguments, progress=progress, **options)

        return work


_OF_THE_COMMAND_LINE = ("scenario", "overrides", "ego", "plugin", "json")


def asks_a_question(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees the fields of `Question` in the place of the command's first argument."""

    @wraps(command)
    def spelt_out(**given: Any) -> None:
        command(Question(**{each.name: given.pop(each.name) for each in fields(Question)}), **given)

    scenario, *shared = signature(Question).parameters.values()
    every = [scenario, *list(signature(command).parameters.values())[1:], *shared]
    keywords = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in every]
    spelt_out.__signature__ = Signature(keywords)  # type: ignore[attr-defined]
    spelt_out.__annotations__ = {each.name: each.annotation for each in keywords}
    return spelt_out
