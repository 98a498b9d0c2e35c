"""Arithmetic is parsed, and never run."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from traffic import InputError
from traffic.scenario.parameters import parse

VALUES = {"a": 3.0, "b": -0.5, "cut.gap_m": 12.0, "road": "ice", "quoted": "2.5"}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$a", 3.0),
        (" $road ", "ice"),
        ("${$cut.gap_m + 4.508}", 16.508),
        ("${1 - 2 - 3 * 4 / 8}", -2.5),
        ("${-$a ** 2}", -9.0),
        ("${-7 % 4}", -3.0),
        ("${round(2.5) + round(-0.5) + floor(1.9) + ceil(0.1)}", 4.0),
        ("${sqrt(pow($a, 2) + 16) * sign($b)}", -5.0),
        ("${max(1, $a, 2) + 010 + 1e1 + .5}", 23.5),
        ("${$quoted * 2}", 5.0),
        ("${1 < $a <= 3 and not $road == 'dry'}", True),
        ("${$b > 0 and 1 / 0 > 1}", False),
    ],
)
def test_values(text, value):
    assert parse(text)(VALUES) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("$a + 1", "arithmetic inside"),
        ("${a + 1}", r"A parameter needs a \$"),
        ("${__import__('os').system('true')}", "cannot hold '_'"),
        ("${'a'.upper()}", "cannot hold '.'"),
        ("${$a ^ 2}", "Write a power as"),
        ("${(1, 2)}", "too many or too few"),
        ("${1 +}", "too many or too few"),
        ("${}", "too many or too few"),
        ("${sqrt(1, 2)}", "wrong number"),
        ("${1 / ($a - 3)}", "divides by zero"),
        ("${sqrt($b)}", "no real value"),
        ("${9 ** 9 ** 9}", "too large"),
        ("${1e999}", "too large"),
        ("${$road * 1000000}", "needs a number"),
        ("${" + "(" * 150 + "1" + ")" * 150 + "}", "limit of 200 parts"),
        ("${" + " " * 3000 + "1}", "limit of 2,000 characters"),
    ],
)
def test_errors(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)(VALUES)


LEAVES = st.floats(0.1, 100).map(lambda x: (repr(x), x)) | st.just(("$a", 3.0))
SIGNS = {"+": float.__add__, "-": float.__sub__, "*": float.__mul__}


def combined(parts):
    def join(left, sign, right):
        return f"({left[0]} {sign} {right[0]})", SIGNS[sign](left[1], right[1])

    return st.builds(join, parts, st.sampled_from(list(SIGNS)), parts) | parts.map(
        lambda each: (f"cos(-{each[0]})", math.cos(each[1]))
    )


@given(st.recursive(LEAVES, combined, max_leaves=12))
def test_a_tree_that_is_written_out_gives_its_own_value(tree):
    text, value = tree
    assert parse(f"${{{text}}}")(VALUES) == value


PIECES = [*"+-*/%()<>,'\" .$={}[]\\\n\0_é٣", "**", "==", "$a", "$road", "0", "1e308", "7", "pi"]
PIECES += ["min", "sqrt", "pow", "log", "round", "not", "and", "or", "true", "if", "lambda"]


@settings(max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=9), st.sampled_from(["", " "]))
def test_any_text_gives_a_value_or_a_clear_error(pieces, gap):
    try:
        expression = parse(f"${{{gap.join(pieces)}}}")
        value = expression(dict.fromkeys(expression.names, 2.0) | VALUES)
    except InputError:
        return
    assert isinstance(value, str) or math.isfinite(value)
