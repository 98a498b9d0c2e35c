"""One table of 20 rows, as people save it."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import traffic
from traffic.scenario import notices_of

HEADINGS = ["Gap", "Ego", "Other"]
VALUES = np.random.default_rng(3).uniform([12, 21, 20], [60, 33, 33], (20, 3)).round(1)
ROWS = VALUES.tolist()


def loaded(source, speed="$t.ego", **keys):
    where = {"data": source} if isinstance(source, pd.DataFrame) else {"file": str(source)}
    ahead = {"behaviour": "steady", "x": "${$t.gap + 200}", "speed": "$t.other"}
    return traffic.load_scenario(
        {
            "format": 1,
            "parameters": {"t": {"distribution": "table", **where, **keys}},
            "vehicles": {"ego": {"behaviour": "steady", "speed": speed}, "ahead": ahead},
        }
    )


def rows_of(scenario):
    return scenario._recipe.parameters.tables["t"].recorded


def workbook(tmp_path, rows, hidden=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for number in hidden:
        book.active.row_dimensions[number].hidden = True
    book.save(path := tmp_path / "t.xlsx")
    return path


def text(tmp_path, lines):
    (path := tmp_path / "t.txt").write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(
    "rows",
    [
        [HEADINGS, ["metres", "m per s", "m s⁻¹"], *ROWS],
        [["Run", *HEADINGS], ["Unit", "m", "m/s", "m/s"], *(["r", *row] for row in ROWS)],
        [["Gap", "Speed", None], [None, "Ego", "Other"], *ROWS],
        [["Gap (m)", "Ego [m/s]", "Other (m/s)"], *ROWS],
        [HEADINGS, *ROWS, [], ["Logged on the A2 in May"]],
        [HEADINGS, *ROWS, ["Source: fleet logs"]],
        [
            ["Driver", *HEADINGS],
            *([f"D{at}", *row] for at, row in enumerate(ROWS[:-1])),
            ["Max", *ROWS[-1]],
        ],
    ],
)
def test_a_workbook_is_read_without_a_word(tmp_path, rows):
    scenario = loaded(workbook(tmp_path, rows))
    assert rows_of(scenario).tolist() == ROWS
    assert notices_of(scenario) == []


def test_the_texts_of_numpy_and_r_and_cells_in_per_cent(tmp_path):
    np.savetxt(tmp_path / "numpy.txt", VALUES, header=" ".join(HEADINGS))
    assert rows_of(loaded(tmp_path / "numpy.txt")).tolist() == ROWS
    of_r = ['"Gap" "Ego" "Other"', *(f'"{7 * n}" {a} {b} {c}' for n, (a, b, c) in enumerate(ROWS))]
    assert rows_of(loaded(text(tmp_path, of_r))).tolist() == ROWS
    shares = ["Gap,Ego,Other", *(f"{a},{b},{100 * c:.0f}%" for a, b, c in ROWS), "# 3,20,30%"]
    assert rows_of(loaded(text(tmp_path, shares))) == pytest.approx(VALUES)


def test_a_strict_workbook(tmp_path):
    usual = zipfile.ZipFile(io.BytesIO(workbook(tmp_path, [HEADINGS, *ROWS]).read_bytes()))
    with zipfile.ZipFile(path := tmp_path / "strict.xlsx", "w") as strict:
        for name in usual.namelist():
            content = usual.read(name).decode()
            for part in ("spreadsheetml", "officeDocument"):
                content = content.replace(
                    f"schemas.openxmlformats.org/{part}/2006/", f"purl.oclc.org/ooxml/{part}/"
                )
            strict.writestr(name, content)
    assert rows_of(loaded(path)).tolist() == ROWS


@pytest.mark.parametrize(
    ("foot", "told"),
    [
        ([[], [*VALUES.min(0), "Min"], [*VALUES.std(0), "SD"]], "23 (Min), 24 (SD)"),
        ([[*VALUES.mean(0), "Mean"]], "22 (Mean)"),
        ([["Average", *VALUES.mean(0)[1:]]], "22 (Average)"),
    ],
)
def test_labelled_summaries_are_passed_over_by_name(tmp_path, foot, told):
    scenario = loaded(workbook(tmp_path, [HEADINGS, *ROWS, *foot]))
    assert rows_of(scenario).tolist() == ROWS
    assert told in notices_of(scenario)[0]


@pytest.mark.parametrize(
    ("rows", "hidden", "keys", "told"),
    [
        ([*ROWS, VALUES.mean(0).round(2).tolist()], (), {}, "row 22 holds the mean"),
        (ROWS, (5, 6), {}, "2 rows, from row 5 on, are hidden"),
        ([[-999, *r[1:]] if at % 2 else r for at, r in enumerate(ROWS)], (), {}, "10 rows in all"),
        (ROWS, (), {"max": {"gap": 40}}, "are left out: data row 6 (gap 57.9, ego 24.4"),
        ([["m", "km/h", "mph"], *ROWS], (), {}, 'units = { ego = "km/h", other = "mph" }'),
        ([["m", "mph", "m/s"], *ROWS], (), {"units": {"ego": "km/h"}}, "says that it is in mph"),
        (ROWS, (), {"units": {"ego": "kph"}, "speed": "${$t.ego / 3.6}"}, "seems to do so again"),
    ],
)
def test_what_may_not_be_meant_is_pointed_out(tmp_path, rows, hidden, keys, told):
    (notice,) = notices_of(loaded(workbook(tmp_path, [HEADINGS, *rows], hidden), **keys))
    assert told in notice


def test_units_are_converted_only_when_asked(tmp_path):
    path = workbook(tmp_path, [["Gap", "Ego (km/h)", "Other"], *ROWS])
    by_hand, asked = loaded(path, "${$t.ego_km_h / 3.6}"), loaded(path, units={"Ego": "km/h"})
    assert notices_of(by_hand) == notices_of(asked) == []
    assert rows_of(by_hand).tolist() == ROWS
    assert rows_of(asked) == pytest.approx(VALUES / [1, 3.6, 1])
    assert rows_of(traffic.load_scenario(asked.to_dict())).tolist() == rows_of(asked).tolist()
    with pytest.raises(traffic.InputError, match=r"t\.units\.ego: unknown unit"):
        loaded(path, units={"ego": "knots"})


def test_formulas_without_saved_values_are_named(tmp_path):
    with pytest.raises(traffic.InputError, match="row 2, column other: is a formula with no saved"):
        loaded(workbook(tmp_path, [HEADINGS, *([a, b, "=1+1"] for a, b, _ in ROWS)]))


def test_a_dataframe_is_taken_as_a_file_is():
    frame = pd.DataFrame(VALUES, columns=["Gap (m)", "Ego", "Other"])
    frame["when"], frame["unused"] = pd.Timestamp("2026-05-01"), np.nan
    scenario = traffic.load_scenario(loaded(frame), {"time.horizon": 1.0})
    assert rows_of(traffic.load_scenario(scenario.to_dict())).tolist() == ROWS
    frame.loc[2, "Ego"] = np.nan
    with pytest.raises(traffic.InputError, match=r"t\.data: row 3, column ego: nan is no number"):
        loaded(frame)
