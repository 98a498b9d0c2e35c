"""Scenario files as people and editors save them."""

import pytest

import traffic

CLEAN = """format = 1
# Überholen
[event]
between = ["A", "b"]
shape = "rectangle"
[vehicles.A]
behaviour = "aware_av"
speed = 20.0
reaction = { law = "rayleigh", scale = 0.5 }
[vehicles.b]
behaviour = "human"
type = "van"
lane = 1
"""


def load(tmp_path, content):
    path = tmp_path / "scene.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return traffic.load_scenario(path).to_dict()


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("20.0", "20"),
        CLEAN.replace("20.0", '"20"').replace("= 1\n", '= "1"\n'),
        CLEAN.replace("lane = 1", "lane = 1.0"),
        CLEAN.replace("speed", "Speed").replace("[event]", "[EVENT]").replace("law", "LAW"),
        CLEAN.replace("aware_av", "Aware_AV").replace("van", "Van").replace("rayl", "Rayl"),
        CLEAN.replace("rectangle", "Rectangle").replace('["A", "b"]', '["a", "B"]'),
    ],
)
def test_a_variant_reads_as_the_clean_file(tmp_path, content):
    assert load(tmp_path, content) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            CLEAN.replace("vehicles.b", 'vehicles."Ü"').encode("cp1252"),
            "line 10 .* Save the file as UTF-8",
        ),
        (CLEAN.replace("20.0", "20,5"), "line 8.*decimal point"),
        (CLEAN.replace('"van"', "\u201cvan\u201d"), "typographic"),
        (CLEAN.replace('"van"', "van"), "needs quotes"),
        (CLEAN + "Lane = 2\n", "second time"),
        (CLEAN.replace("behaviour", "behavior"), "Did you mean 'behaviour'"),
        (CLEAN.replace("format = 1", ""), "format: is missing"),
        ("", "format: is missing"),
        (bytes(range(256)), "not valid"),
        ("#" * 1_000_001, "larger than the limit"),
        ("a = " + "[" * 100_000, "nested"),
        ("a." * 200_000 + "b = 1", "nested"),
        ("format = " + "9" * 10_000, "not valid TOML"),
    ],
    ids=range(13),
)
def test_a_file_that_cannot_be_trusted_names_the_cause(tmp_path, content, cause):
    with pytest.raises(traffic.InputError, match=f"scene.toml: .*{cause}"):
        load(tmp_path, content)


def test_a_scenario_cannot_import_code(tmp_path, monkeypatch):
    (tmp_path / "trap.py").write_text("open('sprung', 'w')")
    monkeypatch.chdir(tmp_path)
    for content in (CLEAN.replace('"human"', '"trap.Trap"'), 'plugin = "trap.py"\n' + CLEAN):
        with pytest.raises(traffic.InputError):
            load(tmp_path, content)
    assert not (tmp_path / "sprung").exists()
