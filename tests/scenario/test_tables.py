"""A table gives the same numbers however it was saved, or an error that says where."""

import zipfile

import openpyxl
import pytest

from traffic import InputError
from traffic.scenario.formats.tables import read_columns
from traffic.support import limits

CLEAN = "gap_m,speed\n1219.5,-3.25\n7,20.125\n"
COLUMNS = {"gap_m": [1219.5, 7.0], "speed": [-3.25, 20.125]}


def read(tmp_path, content, wanted=COLUMNS, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_columns(path, wanted, **options).values


@pytest.mark.parametrize("wanted", [COLUMNS, ()], ids=["named", "all"])
@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", "   ", " , ")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",,\n,,,\n")),
        "```\ngap_m,speed\n1219.5,-3.25\n\uff17,20\uff0e125\n```",
        "Gap (m);SPEED\n1.219,5;\u22123,25\n7;20,125",
        "Größe der Lücken, 2026\n\ngap_m;speed\n[m];m/s\n1\u00a0219,5;-3,25\n7;20,125".encode(
            "cp1252"
        ),
        'sep=,\ngap_m,speed\n"1,219.5",-3.25\n7,2.0125E+01\n',
        'gap_m,speed\n"1219,5","-3,25"\n# second day\ngap_m,speed\n7,"20,125"\n',
        'where,gap_m,speed,note\nA2,1219.5,-3.25,"rain,\nlater fog"\nA13,7,20.125\n',
    ],
)
def test_ways_of_saving(tmp_path, content, wanted):
    assert read(tmp_path, content, wanted) == COLUMNS


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "gap_m\n19,5\n7\n", ["gap_m"]) == {"gap_m": [19.5, 7.0]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN + "\n3,\n", "row 5, column speed: is empty"),
        (CLEAN + "3\n", "row 4, column speed: is empty"),
        (CLEAN + "n/a,n/a\n", "row 4, column gap_m: 'n/a' is not a number"),
        (CLEAN + "#N/A,#N/A\n", "row 4, column gap_m: '#N/A' is not a number"),
        (CLEAN + "nan,1\n", "row 4, column gap_m: 'nan' is not a number"),
        (CLEAN + "3,20 km/h\n", "row 4, column speed: '20 km/h' is not a number"),
        (CLEAN + "3,5,20\n", "row 4: has 3 cells"),
        (CLEAN + '"3,5",20\n', "row 4, column gap_m: '3,5' does not have the table's decimal"),
        ("gap_m;speed\n7;20\n1.219;3\n", "row 3, column gap_m: '1.219' may have a decimal mark or"),
        ("gap_m\tspeed\n1,219\t3\n", "row 2, column gap_m: '1,219' may have a decimal mark or"),
        ("id,gap_m,speed\na,1,2\nTotal,1,2\nb,3,4\n", "row 3: is a summary"),
        ("id;gap_m;speed\na;1;2\nMittelwert;1;2\nb;3;4\n", "row 3: is a summary"),
        ("gap_m,speed\n" + "1,2\n3,4\n" * 4 + "16,24\n", "row 10: is a summary"),
        ("gap_m,speed,Speed\n1,2,3\n", "two columns are called speed"),
        ("gap,speed\n1,2\n", "row 1: there is no column gap_m. Did you mean 'gap'"),
        ("gap_m,speed\n", "has no rows of numbers"),
        ("", "has no header"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"PK\x03\x04", "not a readable .xlsx"),
    ],
)
def test_errors(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"table.csv: .*{cause}"):
        read(tmp_path, content)


def test_a_column_that_is_in_use_is_not_suggested(tmp_path):
    (tmp_path / "table.csv").write_text("ego_speed,cut_in\n1,2\n")
    with pytest.raises(InputError, match=r"no column other_speed\. Known: cut_in, ego_speed"):
        read_columns(tmp_path / "table.csv", {"ego_speed", "other_speed"}, None, None)


def test_a_dash_is_a_unit_only_beside_another(tmp_path):
    assert read(tmp_path, "gap_m,speed\nm,-\n1,2\n") == {"gap_m": [1], "speed": [2]}
    with pytest.raises(InputError, match="'-' is not a number"):
        read(tmp_path, "gap_m,speed\n-,-\n1,2\n")


def test_the_decimal_mark_can_be_given(tmp_path):
    text = "gap_m;speed\n1.219;3\n"
    assert [read(tmp_path, text, mark=mark)["gap_m"] for mark in ".,"] == [[1.219], [1219.0]]


def test_a_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes"])
    page = book.create_sheet("May")
    for row in (["Cut-ins"], [], [None, "GAP_M", "Speed"], [None, 1219.5, "-3,25"], [1, 7, 20.125]):
        page.append(row)
    book.save(path)
    assert read_columns(path, COLUMNS).values == COLUMNS
    book.copy_worksheet(page)["C5"] = True
    book.save(path)
    assert read_columns(path, COLUMNS, "may").values == COLUMNS
    with pytest.raises(InputError, match="the sheets May, May Copy all fit"):
        read_columns(path, COLUMNS)
    with pytest.raises(InputError, match="row 5, column speed: 'True' is not a number"):
        read_columns(path, COLUMNS, "May Copy")


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 5)
    monkeypatch.setattr(limits, "UNPACKED_TABLE_BYTES", 1000)
    with pytest.raises(InputError, match="limit of 5 rows"):
        read(tmp_path, CLEAN + "1,2\n" * 4)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("sheet.xml", " " * 2000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_columns(tmp_path / "book.xlsx", COLUMNS)
