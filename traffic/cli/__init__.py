"""The `traffic` command. Nothing heavy is imported until a command runs."""

import os
import signal
import sys
import warnings

from traffic.cli.commands import app
from traffic.support.errors import InputError, RunError
from traffic.support.options import ONE_THREAD

_BAD_INPUT, _FAILED = 2, 1


def main() -> None:
    """Run a command. An expected error is one message; TRAFFIC_DEBUG=1 shows its traceback."""
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))  # batch queues
    signal.signal(signal.SIGINT, signal.default_int_handler)  # shells mute it in the background
    os.environ.update(ONE_THREAD | dict(os.environ))  # which also lets the workers be forks
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    try:
        app(prog_name="traffic")
    except (InputError, RunError, OSError, MemoryError) as error:
        if os.environ.get("TRAFFIC_DEBUG"):
            raise
        print(f"error: {str(error) or 'out of memory'}", file=sys.stderr)
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _FAILED)
