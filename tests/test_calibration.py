"""Known drivers, recovered from their tracks in each layout; and tracks that are refused."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import traffic
from tests.helpers import invoke, scene, strict_json
from traffic.calibration import results
from traffic.calibration.layouts import read_tracks
from traffic.calibration.tracks import with_neighbours

KEYS = "desired_speed", "time_headway", "minimum_gap", "comfortable_acceleration"
KNOWN = {"near": (30.0, 0.9, 1.5, 1.5), "far": (27.0, 1.8, 3.0, 1.0)}


@pytest.fixture(scope="module")
def run():
    """The leader stops and starts, so that every key shows. Then it leaves them a free road."""
    changes = [{"speed_to": speed, "speed_at": at} for at, speed in ((20, 20), (36, 8), (48, 45))]
    vehicles = {"lead": {"behaviour": "scripted", "x": 200, "speed_to": 1, "then": changes}}
    for place, (name, keys) in enumerate(KNOWN.items(), 1):
        own = dict(zip(KEYS, keys, strict=True))
        vehicles[name] = {"behaviour": "human", "x": 200 - 45 * place, **own}
    vehicles["beside"] = {"behaviour": "steady", "lane": 1}
    return traffic.run(scene(vehicles, 80.0, 0.04), seed=1, every=5)


@pytest.fixture(autouse=True)
def _one_simulated_run(monkeypatch):
    monkeypatch.setattr(results, "_RUNS", 1)


@pytest.mark.end_to_end
def test_known_drivers_are_recovered_and_written_as_a_fleet(run, tmp_path):
    traffic.output.write_csv(run.trajectories, tmp_path / "tracks.csv")
    out = tmp_path / "drivers.toml"
    found = strict_json(invoke("calibrate", tmp_path / "tracks.csv", "--out", out, "--json"))
    drivers = {each["vehicle"]: each for each in found["drivers"]}
    for name, keys in KNOWN.items():
        # The fit takes one step for five of the run's, which accounts for a few percent.
        assert [drivers[name][key] for key in KEYS] == pytest.approx(keys, rel=0.08)
        assert drivers[name]["gap_error"] < 0.01
    assert "time_headway" in drivers["beside"]["undetermined"]
    assert any("never err" in note for note in found["notes"])
    assert tomllib.loads(out.read_text())["format"] == 1
    fitted = {tuple(each[key] for key in KEYS) for each in drivers.values()}
    members = traffic.TrafficModel(out, 1).vehicles.values()
    assert len({tuple(getattr(each.params, key) for key in KEYS) for each in members} - fitted) == 0


def as_ngsim(rows):
    ids, feet = rows["vehicle"].factorize()[0], (rows["x"] + 2.5) / 0.3048
    columns = {"Vehicle_ID": ids, "Global_Time": 1e12 + 1000 * rows["time"], "Local_Y": feet}
    return pd.DataFrame(columns | {"v_Length": 5 / 0.3048, "Lane_ID": 2 - rows["lane"]})


def as_highd(rows):
    """On the upper carriageway, which runs towards smaller x."""
    columns = {"frame": (25 * rows["time"]).round(), "id": rows["vehicle"].factorize()[0]}
    columns |= {"x": 9000 - rows["x"] - 2.5, "width": 5.0, "xVelocity": -rows["speed"]}
    return pd.DataFrame(columns | {"laneId": 2 + rows["lane"]})


def as_plain(rows):
    columns = {"ID": rows["vehicle"], "Time (s)": rows["time"], "x [ft]": rows["x"] / 0.3048}
    return pd.DataFrame(columns | {"Lane": rows["lane"], "length_m": 5.0}).sample(frac=1.0)


@pytest.mark.parametrize(
    ("layout", "convert", "options"),
    [
        ("NGSIM", as_ngsim, {}),
        ("highD", as_highd, {}),
        ("plain", as_plain, {"sep": ";", "decimal": ",", "encoding": "utf-16"}),
        ("SUMO FCD", None, {}),
    ],
)
def test_each_layout_gives_the_true_gaps(layout, convert, options, run, tmp_path):
    path, rows = tmp_path / "tracks", run.trajectories
    if convert:
        convert(rows).to_csv(path, index=False, **options)
    else:
        traffic.output.write_fcd(run, path)
    name, read = read_tracks(path)
    found = with_neighbours(read)
    x = rows.pivot(index="time", columns="vehicle", values="x")
    spacings = np.sort([*(x["lead"] - x["near"]), *(x["near"] - x["far"])])
    assert name == layout
    assert np.sort(found["spacing"].dropna()) == pytest.approx(spacings, abs=1e-3)
    assert found.groupby("lane")["speed"].mean().to_dict() == pytest.approx(
        rows.groupby("lane")["speed"].mean().to_dict(), abs=0.02
    )


def test_pairs(run, tmp_path):
    near, lead = (
        run.trajectories.query(f"vehicle == '{name}'").reset_index() for name in ("near", "lead")
    )
    columns = {"pair": 1, "time_s": near["time"], "spacing_m": lead["x"] - near["x"] - 5.0}
    columns |= {"follower_speed": near["speed"], "leader_speed": lead["speed"]}
    pd.DataFrame(columns).to_csv(tmp_path / "pairs.csv", index=False)
    shown = invoke("calibrate", tmp_path / "pairs.csv", "--workers", 1)
    assert "1 drivers fitted, with a median gap error of 0." in shown
    assert "median time gap" in shown


HEADER = "vehicle,time,lane,x\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is no table"),
        ("a,b\n1,2\n", "has no column vehicle"),
        (HEADER + "1,0,0,0\n1,1,0,far\n", "row 3, column x: 'far' is not a number"),
        ("A title\n\n" + HEADER + "1,0,0,far\n", "row 4, column x"),
        (HEADER + "1,0,0,0\n1,0,0,9\n", "in two places at 0 s"),
        (HEADER + "1,0,0,0\n", "more than one time"),
        (HEADER + "".join(f"1,{5 * n},0,{n}\n" for n in range(9)), "5 s apart"),
        (HEADER + "".join(f"1,{n},0,{90 * n}\n" for n in range(9)), "Name the unit"),
        (HEADER + "".join(f"1,{n},0.5,{n}\n" for n in range(9)), "whole numbers"),
        (HEADER + "".join(f"1,{n / 10},0,{n}\n" for n in range(9)), "for a few seconds"),
        ('<a><timestep time="0">\n<vehicle id="a"/></timestep></a>', "line 2: .*'lane' is missing"),
        ("<a>", "not valid XML"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_bad_tracks_are_refused_by_name(text, message, tmp_path):
    (tmp_path / "bad.csv").write_text(text)
    with pytest.raises(traffic.InputError, match=f"bad.csv: .*{message}"):
        traffic.calibrate(tmp_path / "bad.csv", workers=1)


def test_the_tracks_are_never_overwritten(tmp_path):
    (path := tmp_path / "tracks.csv").write_text(HEADER)
    with pytest.raises(traffic.InputError, match="is the file of the tracks"):
        traffic.calibrate(path, out=path)


def test_samples_of_unequal_length_or_with_a_bad_row_are_refused():
    def load(headways, gaps):
        keys = {"time_headway": headways, "minimum_gap": gaps}
        samples = {key: {"distribution": "sample", "values": own} for key, own in keys.items()}
        scene({"a": {"behaviour": "human", **samples}})

    with pytest.raises(traffic.InputError, match="equally long"):
        load([1, 2], [1, 2, 3])
    with pytest.raises(traffic.InputError, match="minimum_gap"):
        load([1, 2, 3, 4, 5], [1, -2, 3, 4, 5])
