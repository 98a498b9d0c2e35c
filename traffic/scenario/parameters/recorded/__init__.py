"""A law made from recorded rows.

`law` has its keys, and `rows` what it keeps of the rows. Discrete columns are drawn as they were
recorded. The others come from a `kernel` density, or from `whole_rows`. `hull` tells what lies
beyond the data, `files` brings the rows into a scenario, and `notices` looks for slips in them.
"""

from traffic.scenario.parameters.recorded.law import DataTable

__all__ = ["DataTable"]
