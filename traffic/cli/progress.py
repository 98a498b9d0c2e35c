"""The progress bar, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from traffic.rare.campaign import Progress

_LOG_EVERY_SECONDS, _DRAW_EVERY_SECONDS = 10.0, 0.1


def _describe(state: "Progress") -> str:
    stage = f"trial {state.trials:,} of {state.planned:,}" if state.planned else "search"
    return f"{stage}, {state.model_steps:,} steps"


@contextmanager
def progress_bar() -> Iterator[Callable[["Progress"], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    if not sys.stderr.isatty():
        last = monotonic()

        def log(state: "Progress") -> None:
            nonlocal last
            if monotonic() - last > _LOG_EVERY_SECONDS:
                last = monotonic()
                print(_describe(state), file=sys.stderr)

        yield log
        return

    from rich import console, progress

    columns = progress.BarColumn(), progress.TimeElapsedColumn(), "{task.description}"
    stderr, drawn = console.Console(stderr=True), 0.0
    # It is drawn by this thread, since another would keep the workers from being forks.
    with progress.Progress(*columns, console=stderr, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("starting", total=None)

        def draw(state: "Progress") -> None:
            nonlocal drawn
            done, total = state.trials, state.planned or None
            bar.update(task, description=_describe(state), completed=done, total=total)
            if monotonic() - drawn > _DRAW_EVERY_SECONDS:
                drawn = monotonic()
                bar.refresh()

        yield draw
