"""Results as text and tables of text, for the terminal and the report alike."""

from traffic.output.wording.answers import (
    answer_heading,
    answer_headline,
    answer_warnings,
    kinds_by_point,
    point_label,
    point_table,
    reproduction_table,
    selection_facts,
)
from traffic.output.wording.estimates import (
    cause_table,
    earlier_table,
    explanations,
    facts,
    headline,
    is_rate,
    quantity,
)
from traffic.output.wording.runs import ending, story
from traffic.output.wording.text import TextTable, number

__all__ = [
    "TextTable",
    "answer_heading",
    "answer_headline",
    "answer_warnings",
    "cause_table",
    "earlier_table",
    "ending",
    "explanations",
    "facts",
    "headline",
    "is_rate",
    "kinds_by_point",
    "number",
    "point_label",
    "point_table",
    "quantity",
    "reproduction_table",
    "selection_facts",
    "story",
]
