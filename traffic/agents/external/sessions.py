"""One instance of a controller serves many vehicles and their clones, each as if it were alone.

Each vehicle has a `Session`, which holds what its controller has seen. Before the instance answers
for another session than the last, the `Host` puts it into that one's state: by `restore`, or else
by `reset` and a replay of the observations.
"""

import sys
import traceback
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import partial
from math import inf, isclose
from threading import RLock, get_ident
from typing import Any

from traffic.agents.external.messages import Command, as_command, discrete_values, plain_copy
from traffic.agents.external.watchdog import HungError, Watchdog
from traffic.support import resources
from traffic.support.errors import ControllerError, file_of

type Exchange = tuple[Any, Command]  # an observation, and the answer to it

_AUDIT_EVERY = 25  # changes of session
_LONGEST_SAMPLE = 300  # exchanges that an audit repeats
_RECENT = 40  # exchanges in which repeats of an observation are counted
_UNSAVED: Any = None


class Session:
    """
    Attributes:
        label: What errors call its controller.
        history: All exchanges since the reset. If the controller saves, only the first few hundred.
        stamp: Stands for the present state. A clone has the same, until either goes on.
        saved: That state in a tuple, if the instance has been asked for it.
    """

    def __init__(self, kind: type, label: str, timeout: float) -> None:
        self.kind, self.label, self.timeout = kind, label, timeout
        self.history: list[Exchange] = []
        self.stamp = object()
        self.saved: tuple[Any] = _UNSAVED

    def ask(self, observation: Any) -> Command:
        return self._host().answer(self, plain_copy(observation))

    def state(self) -> Any:
        """What the controller's `save` gives now, or None if it has none."""
        if self.history and self.saved is _UNSAVED and hasattr(self.kind, "save"):
            self._host().save(self)
        return self.saved and self.saved[0]

    def shown_state(self) -> Any:
        """What an estimator can see of the controller: its saved state, or else its recent past."""
        recent = self.history[-_RECENT:] if (state := self.state()) is None else ()
        columns = zip(*(discrete_values(observation) for observation, _ in recent), strict=False)
        return {"state": state, "recent": [_in_a_row(each) for each in columns]}

    def _host(self) -> "Host":
        return resources.opened(self.kind, partial(Host, self.kind, self.label))

    def __getstate__(self) -> dict[str, Any]:
        self.state()
        return vars(self) | {"history": self.history.copy()}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Session":
        twin = Session.__new__(Session)
        twin.__dict__ = self.__getstate__()
        return twin


class Host:
    """A process's one instance of a controller, and the state that it is in."""

    def __init__(self, kind: type, label: str) -> None:
        self._kind, self._saves, self._lock = kind, hasattr(kind, "save"), RLock()
        self._stamp: object = None
        self._user: Callable[[], Session | None] = lambda: None
        self._latest: Sequence[Exchange] = ()
        self._sample: Sequence[Exchange] = ()
        self._sample_state: tuple[Any] = _UNSAVED  # after its first exchange
        self._changes = 0
        self._watchdog = Watchdog(label)
        try:
            self._controller = self._call(kind)
        except BaseException:
            self._watchdog.close()
            raise

    def answer(self, session: Session, observation: Any) -> Command:
        with self._lock:
            self._watchdog.label, self._watchdog.timeout = session.label, session.timeout
            try:
                if self._stamp is not session.stamp:
                    self._change_to(session)
                self._stamp = None  # in case it is interrupted
                command = self._act(observation)
            except ControllerError:
                resources.close(self._kind)  # nobody knows what state it is in
                raise
            if not self._saves or len(session.history) < _LONGEST_SAMPLE:
                session.history.append((observation, command))
            self._stamp = session.stamp = object()
            self._user, self._latest, session.saved = (
                weakref.ref(session),
                session.history,
                _UNSAVED,
            )
            return command

    def save(self, session: Session | None) -> None:
        with self._lock:
            if self._saves and session and session.saved is _UNSAVED and session.history:
                if self._stamp is not session.stamp:
                    raise ControllerError(f"the state of {session.label} was lost when it failed")
                session.saved = self._saved_state()

    def close(self) -> None:
        with self._lock:
            try:
                with suppress(ControllerError):
                    self.save(self._user())
                if hasattr(self._controller, "close"):
                    self._call(self._controller.close)
            except ControllerError as error:
                print(f"warning: {error}", file=sys.stderr)
            finally:
                self._watchdog.close()

    def _change_to(self, session: Session) -> None:
        if (user := self._user()) and user.stamp is self._stamp:
            self.save(user)
        self._stamp, self._changes = None, self._changes + 1
        if self._changes % _AUDIT_EVERY == 0 or self._changes in (2, 3, 4):
            self._audit()
        if session.saved is not _UNSAVED:
            self._restore(session.saved)
        elif self._saves and session.history:
            raise ControllerError(f"the state of {session.label} was lost when it failed")
        else:
            self._call(self._controller.reset)
            self._repeat(session.history, "reset")

    def _audit(self) -> None:
        """Repeat an earlier run, from whatever state the last one has left behind.

        That finds what `reset` or `restore` overlooks, also if only a rare path sets it.
        """
        if self._sample_state is not _UNSAVED and self._changes % 2:
            self._restore(self._sample_state)
            self._repeat(self._sample[1:], "restore")
            return
        if _variety(self._latest) > _variety(self._sample):
            self._sample = self._latest[:_LONGEST_SAMPLE]
        self._call(self._controller.reset)
        self._repeat(self._sample[:1], "reset")
        if self._saves and self._sample:
            self._sample_state = self._saved_state()
        self._repeat(self._sample[1:], "reset")

    def _repeat(self, exchanges: Sequence[Exchange], after: str) -> None:
        for observation, before in exchanges:
            now = self._act(observation)
            if now != before and not _are_alike(now, before):
                raise ControllerError(
                    f"{self._watchdog.label} answers the same observations differently after "
                    f"{after}(): {before} before, and {now} now, to {observation!r:.200}. "
                    f"{after}() must set all of its state, and it must draw no random numbers of "
                    "its own: draw them in observe(), and pass them in."
                )

    def _saved_state(self) -> tuple[Any]:
        return (self._call(deepcopy, self._call(self._controller.save)),)

    def _restore(self, saved: tuple[Any]) -> None:
        self._call(self._controller.restore, deepcopy(saved[0]))  # it may change what it is given

    def _act(self, observation: Any) -> Command:
        answer = self._call(self._controller.act, plain_copy(observation))
        return as_command(answer, self._watchdog.label, observation)

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        watchdog = self._watchdog
        try:
            watchdog.calls += 1
            watchdog.caller = get_ident()
            return method(*arguments)
        except HungError:
            raise ControllerError(watchdog.complaint) from None
        except (Exception, SystemExit) as error:
            name = "__init__" if method is self._kind else getattr(method, "__name__", "")
            lines = list(traceback.walk_tb(error.__traceback__))[1:2]
            where = "".join(f" ({file_of(frame).name}, line {line})" for frame, line in lines)
            raise ControllerError(
                f"{watchdog.label} failed in {name}(){where}: {type(error).__name__}: {error}"
            ) from error
        finally:
            watchdog.caller = 0


def _in_a_row(values: Sequence[Any]) -> tuple[Any, int]:
    """The last, and how often it has come in a row. A controller's counters mostly count that."""
    count = next(
        (n for n, value in enumerate(reversed(values)) if value != values[-1]), len(values)
    )
    return values[-1], count


def _variety(exchanges: Sequence[Exchange]) -> tuple[int, int]:
    """A run in which the answer changes tells more than one in which it never does."""
    sample = exchanges[:_LONGEST_SAMPLE]
    return len({command for _, command in sample}), len(sample)


def _are_alike(one: Command, other: Command) -> bool:
    """A solver with several threads may round differently each time."""
    pairs = zip((*one, inf), (*other, inf), strict=False)
    return all(isclose(a, b, abs_tol=1e-7) for a, b in pairs)
