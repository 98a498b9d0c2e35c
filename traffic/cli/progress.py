"""The progress bar, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from traffic.rare.campaign import Progress

_LOG_EVERY_SECONDS = 10.0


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
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda state: bar.update(
            task, description=_describe(state), completed=state.trials, total=state.planned or None
        )
