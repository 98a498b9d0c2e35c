"""Laws of random delays, each given by its cumulative hazard H(age) = -log P(delay > age).

A spontaneous transition runs its Exp(1) clock down at the rate H'(age). Using H itself makes that
integral exact, whatever the step.
"""

from collections.abc import Mapping
from functools import lru_cache
from math import exp, inf, log, sqrt
from typing import Any, ClassVar

from pydantic import (
    ModelWrapValidatorHandler,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from traffic.randomness import hazard_to_z, z_to_hazard
from traffic.support.errors import InputError
from traffic.support.parameters import BadKeyError, NonNegative, Positive, Table, spell_keys
from traffic.support.registry import Registry

LAWS: Registry["Delay"] = Registry("delay law", "rayleigh exponential weibull lognormal fixed")


class Delay(Table):
    """A delay's law. As the type of a parameter it accepts `{ law = "rayleigh", scale = 0.6 }`.

    To add a law, subclass this with its parameters and `cumulative_hazard`. Scenario files know it
    by its class name in snake case, or by `class Mine(Delay, name="...")`.
    """

    law: ClassVar[str]

    def __init_subclass__(cls, name: str | None = None, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.law = LAWS.add(cls, name)

    def cumulative_hazard(self, age: float) -> float:
        """-log P(delay > age), for an age in seconds."""
        raise NotImplementedError(f"{type(self).__name__} must define cumulative_hazard(age)")

    def age_at(self, hazard: float) -> float:
        """The inverse of `cumulative_hazard`. Override it with a closed form to save time."""
        from scipy.optimize import brentq  # slow to import, and no bundled law needs it

        if self.cumulative_hazard(0.0) >= hazard:
            return 0.0
        limit = 1.0
        while self.cumulative_hazard(limit) < hazard:
            limit *= 2.0
            if limit > 1e9:
                return inf
        # Capped, because a law with a longest delay has an infinite hazard beyond it.
        return brentq(lambda age: min(self.cumulative_hazard(age) / hazard, 2.0) - 1.0, 0.0, limit)

    def _completing(self, given: Mapping[str, Any]) -> Mapping[str, Any]:
        if any(str(key).casefold() == "law" for key in given):
            return given
        return self.model_dump() | spell_keys(given, self._spellings())

    @model_validator(mode="wrap")
    @classmethod
    def _choose_law(cls, data: Any, handler: ModelWrapValidatorHandler["Delay"]) -> "Delay":
        if cls is not Delay or isinstance(data, Delay):
            return handler(data)
        if not isinstance(data, Mapping):
            return Fixed.model_validate({"scale": data})
        table = dict(data)
        key = next((key for key in table if str(key).casefold() == "law"), None)
        if key is None:
            raise BadKeyError("law", f"is missing. Choose from: {', '.join(LAWS.classes)}")
        try:
            law = LAWS.find(table.pop(key))
        except InputError as error:
            raise BadKeyError("law", str(error)) from None
        return law.model_validate(table)

    @model_serializer(mode="wrap")
    def _with_law(self, _: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {"law": self.law, **{key: getattr(self, key) for key in type(self).model_fields}}


class Rayleigh(Delay):
    """The paper's reaction delay. Its mean is 1.2533 times its scale (s)."""

    scale: Positive

    def cumulative_hazard(self, age: float) -> float:
        return 0.5 * (age / self.scale) ** 2

    def age_at(self, hazard: float) -> float:
        return self.scale * sqrt(2.0 * hazard)


class Exponential(Delay):
    """A constant rate. The scale (s) is the mean."""

    scale: Positive

    @classmethod
    def _spellings(cls) -> dict[str, str]:
        return super()._spellings() | {"mean": "scale"}

    def cumulative_hazard(self, age: float) -> float:
        return age / self.scale

    def age_at(self, hazard: float) -> float:
        return self.scale * hazard


@lru_cache(maxsize=256)  # validating a new one takes longer than a step
@lru_cache(maxsize=1024)
def at_rate(rate: float) -> Exponential:
    """The wait for something that happens `rate` times a second."""
    return Exponential(scale=1.0 / rate)


class Weibull(Delay):
    """P(delay > age) = exp(-(age / scale) ** shape)."""

    scale: Positive
    shape: Positive

    def cumulative_hazard(self, age: float) -> float:
        return _capped_exp(self.shape * log(age / self.scale)) if age > 0.0 else 0.0

    def age_at(self, hazard: float) -> float:
        return self.scale * _capped_exp(log(hazard) / self.shape) if hazard > 0.0 else 0.0


class LogNormal(Delay, name="lognormal"):
    """The scale (s) is the median, and the shape is the standard deviation of the logarithm."""

    scale: Positive
    shape: Positive

    def cumulative_hazard(self, age: float) -> float:
        return z_to_hazard(log(age / self.scale) / self.shape) if age > 0.0 else 0.0

    def age_at(self, hazard: float) -> float:
        return self.scale * _capped_exp(self.shape * hazard_to_z(hazard))


class Fixed(Delay):
    """Exactly `scale` seconds."""

    scale: NonNegative

    @classmethod
    def _spellings(cls) -> dict[str, str]:
        return super()._spellings() | {"value": "scale"}

    def cumulative_hazard(self, age: float) -> float:
        return 0.0 if age < self.scale else inf

    def age_at(self, hazard: float) -> float:
        return self.scale


def _capped_exp(power: float) -> float:
    return exp(min(power, 700.0))
