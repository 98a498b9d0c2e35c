"""The tables of a scenario file, apart from the parameters that each behaviour declares."""

from itertools import pairwise
from math import ceil
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError, field_validator, model_validator

from traffic.scenario.overrides import dotted
from traffic.scenario.roads import RoadTable
from traffic.support import limits
from traffic.support.errors import InputError
from traffic.support.parameters import BadKeyError, Lane, NonNegative, Positive, Table

FORMAT = 1


class TimeTable(Table):
    horizon: Positive = 12.0  # s
    step: float = Field(default=0.05, ge=1e-6)  # s
    warm_up: Annotated[NonNegative, Field(le=1e5)] | None = None  # s
    window: Annotated[float, Field(ge=8, le=120)] | None = None  # s

    @property
    def end(self) -> float:
        """The horizon counts from the end of the warm-up."""
        return (self.warm_up or 0.0) + self.horizon

    @property
    def steps(self) -> int:
        return max(1, ceil(self.end / self.step - 1e-9))

    @model_validator(mode="after")
    def _within_limit(self) -> Self:
        if self.end / self.step > limits.STEPS:
            cause = f"at a step of {self.step} s is more than the limit of {limits.STEPS:,} steps"
            raise BadKeyError("horizon", f"{self.end} s {cause}")
        return self


class EventTable(Table):
    between: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    shape: Literal["ellipse", "rectangle"] = "ellipse"
    levels: tuple[float, ...] = Field(default=(2.0, 1.8, 1.6, 1.4, 1.2, 1.0), max_length=1000)
    impact_speed: NonNegative | None = None  # m/s
    ttc: Annotated[Positive, Field(le=1000)] | None = None  # s
    per_hour: Annotated[Positive, Field(le=1e9)] | None = None
    per_hour_count: Annotated[int, Field(ge=1, le=10**12)] | None = None
    off_road: bool = False
    striker: str | None = None

    @property
    def name(self) -> str:
        """What it is, in words."""
        return self._between_vehicles + " or road departure" * self.off_road

    @property
    def _between_vehicles(self) -> str:
        if self.ttc:
            return f"near miss (TTC of {self.ttc:g} s or less)"
        return (
            f"collision ({self.impact_speed:g} m/s or more)" if self.impact_speed else "collision"
        )

    @model_validator(mode="after")
    def _asks_one_thing(self) -> Self:
        if self.ttc and self.impact_speed:
            raise BadKeyError("ttc", "a near miss has no impact. Set ttc or impact_speed, not both")
        if self.per_hour_count and not self.per_hour:
            raise BadKeyError("per_hour_count", "is the count behind per_hour, which is missing")
        if self.ttc and self.striker:
            raise BadKeyError("ttc", "a near miss has no striker. Set ttc or striker, not both")
        return self

    @field_validator("levels")
    @classmethod
    def _decreasing_to_one(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if any(later >= earlier for earlier, later in pairwise(levels)):
            raise ValueError("each level must be smaller than the one before")
        if not levels or levels[-1] != 1.0:
            raise ValueError("the levels must decrease to 1.0, which is the collision")
        return levels


class FleetTable(Table):
    """The keys that a fleet has beside its behaviour's parameters."""

    count: int = Field(ge=1, le=limits.VEHICLES)
    start: float = Field(default=0.0, ge=-1e7, le=1e7)  # m
    end: float = Field(ge=-1e7, le=1e7)  # m
    lanes: Annotated[tuple[Lane, ...], Field(min_length=1)] | None = None
    spacing: NonNegative = 40.0  # m, the least gap between bumpers

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.end <= self.start:
            raise BadKeyError("end", f"must be beyond start, which is {self.start}")
        return self


class FlowTable(Table):
    """The keys that a flow has beside its behaviour's parameters."""

    per_hour: float = Field(gt=0, le=1e6)  # over all its lanes
    count: Annotated[int, Field(ge=1)] | None = None  # the most that come
    start: Annotated[float, Field(ge=-1e7, le=1e7)] | None = None  # m, where they enter
    end: Annotated[float, Field(ge=-1e7, le=1e7)] | None = None  # m, where they leave
    lanes: Annotated[tuple[Lane, ...], Field(min_length=1)] | None = None
    spacing: NonNegative = 40.0  # m, the least gap between bumpers at which one enters


class Document(Table):
    """The top of a scenario file."""

    format: int
    description: str = ""
    road: RoadTable = RoadTable()
    time: TimeTable = TimeTable()
    event: EventTable = EventTable()
    types: dict[str, dict[str, Any]] = Field(default_factory=dict)
    vehicles: dict[str, dict[str, Any]] = Field(default_factory=dict)
    fleets: dict[str, dict[str, Any]] = Field(default_factory=dict)
    flows: dict[str, dict[str, Any]] = Field(default_factory=dict)
    story: dict[str, Any] | None = None

    @model_validator(mode="before")
    @classmethod
    def _known_format(cls, data: Any) -> Any:
        """Checked before all else: a later format's new keys are not the thing to report."""
        found = [value for key, value in data.items() if str(key).casefold() == "format"]
        if not found:
            raise BadKeyError("format", f"is missing. Begin the file with: format = {FORMAT}")
        if str(found[0]).strip() not in (f"{FORMAT}", f"{FORMAT}.0"):
            cause = f"is {found[0]!r:.40}, but this version reads format {FORMAT} only"
            raise BadKeyError("format", cause)
        return data


def validate[M: BaseModel](
    model: type[M], data: object, *path: str, lanes: range | None = None
) -> M:
    """Validate one table, or raise an `InputError` that names the key and the cause."""
    try:
        return model.model_validate(data, context={"lanes": lanes})
    except ValidationError as errors:
        error = errors.errors()[0]
    place = [*path, *error["loc"]]
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, BadKeyError):
        place += cause.keys
    elif error["type"] == "missing":
        cause = "is missing"
    elif cause is None:
        wanted = error["msg"].replace("Input should", "must").replace("dictionary", "table")
        wanted = wanted.replace("tuple", "list").partition(" or instance of")[0]
        cause = f"{wanted.partition(', unable to')[0]}, but is {error['input']!r:.60}"
        if str(error["input"]).startswith("$"):
            cause += ". To use a name, declare it under [parameters]."
    raise InputError(f"{dotted(*place)}: {cause}")
