"""Refusing, as a behaviour is defined, slips that would fail obscurely or silently."""

from difflib import get_close_matches

from traffic.hybrid import Transition
from traffic.support.errors import InputError
from traffic.support.parameters import Table

_HOOKS = ("transitions", "control", "Parameters", "continuous", "setup")
# A class attribute of one of these names would hide the vehicle's own, or be overwritten by it.
_RESERVED = frozenset(
    {
        *("name", "model", "params", "space", "state", "time", "random", "rng", "type", "road"),
        *("x", "y", "heading", "speed", "lateral_velocity", "yaw_rate", "acceleration", "length"),
        *("width", "gap", "leader", "lane", "lanes", "target_lane", "indicator"),
    }
)


def inspect_class(kind: type, parent: type) -> None:
    """`parent` is the behaviour that `kind` builds on."""
    own = vars(kind)

    def refuse(cause: str) -> InputError:
        return InputError(f"behaviour {kind.__name__}: {cause}")

    transitions = own.get("transitions", ())
    if not isinstance(transitions, tuple | list) or not all(
        isinstance(each, Transition) for each in transitions
    ):
        raise refuse("transitions must be a tuple of Transitions. A single one needs a comma.")
    if isinstance(own.get("continuous"), str):
        raise refuse("continuous must be a tuple of names. A single one needs a comma.")
    inherited: type[Table] = parent.Parameters  # type: ignore[attr-defined]
    if not issubclass(own.get("Parameters", inherited), inherited):
        raise refuse(f"write class Parameters({parent.__name__}.Parameters)")
    if "__init__" in own and "__init__" not in own["__init__"].__code__.co_names:
        raise refuse("its __init__ never calls super(). Create your state in setup() instead.")
    for name in own:
        if name in _RESERVED:
            raise refuse(
                f"'{name}' is part of every vehicle, so choose another name. A start is set in "
                "Parameters, and a size in the vehicle type."
            )
        for hook in get_close_matches(name, _HOOKS, n=1, cutoff=0.93):
            if hook not in own and not hasattr(parent, name):
                raise refuse(f"'{name}' would never be used. Did you mean '{hook}'?")
