"""The `traffic` command. Nothing heavy is imported until a command runs."""

import atexit
import gc
import os
import signal
import sys
import warnings

from traffic.cli.commands import app
from traffic.support.errors import InputError, RunError

_BAD_INPUT, _FAILED = 2, 1
_OBJECTS_BETWEEN_COLLECTIONS = 20_000  # at Python's 700, a fifth of the imports' time goes to them


def main() -> None:
    """Run a command. An expected error is one message; TRAFFIC_DEBUG=1 shows its traceback."""
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))  # batch queues
    signal.signal(signal.SIGINT, signal.default_int_handler)  # shells mute it in the background
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # or the last collection would go through every library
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
