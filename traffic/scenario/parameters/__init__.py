"""The `[parameters]` of a scenario: named values, fixed or drawn, that any key can use.

`read_parameters` gives the `Parameters`, which draw one path's values. A `Template` is the rest of
the scenario, with the `Expression`s that those values go into.
"""

from traffic.scenario.parameters.expressions import Expression, Value, Values, parse
from traffic.scenario.parameters.laws import Choice
from traffic.scenario.parameters.reading import read_parameters
from traffic.scenario.parameters.recorded import DataTable
from traffic.scenario.parameters.table import Parameters, UnmetConditionError
from traffic.scenario.parameters.template import Template

__all__ = [
    "Choice",
    "DataTable",
    "Expression",
    "Parameters",
    "Template",
    "UnmetConditionError",
    "Value",
    "Values",
    "parse",
    "read_parameters",
]
