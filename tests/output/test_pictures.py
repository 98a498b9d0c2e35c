import os
import re
import shutil
import subprocess

import imageio_ffmpeg
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import traffic
from tests.helpers import AWKWARD_NAMES, awkward_run, awkward_scene
from traffic import output
from traffic.output.pictures.film import Film
from traffic.study.paper.published import PUBLISHED

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.mark.end_to_end
def test_gif_and_mp4_last_as_long_as_the_run(tmp_path):
    run = awkward_run()
    output.save_animation(run, tmp_path / "a.gif")
    output.save_animation(run, tmp_path / "a.mp4")
    with Image.open(tmp_path / "a.gif") as gif:
        lengths = [gif.seek(n) or gif.info["duration"] for n in range(gif.n_frames)]
    assert sum(lengths) / 1000 == pytest.approx(run.time + 1.5, abs=0.11)
    _, seconds = imageio_ffmpeg.count_frames_and_secs(tmp_path / "a.mp4")
    assert seconds == pytest.approx(run.time + 1.5, abs=0.16)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.gif", "a.mp4"]


@pytest.mark.end_to_end
def test_a_notebook_animation_renders():
    assert "data:image/png" in output.animate(awkward_run()).to_jshtml()


@pytest.mark.parametrize("name", ["lane_change", "motorway"])
def test_the_road_is_to_scale_and_names_neither_overlap_nor_leave_the_frame(name):
    run = traffic.run(traffic.load_scenario(name, {"time.horizon": 8}), seed=1, every=20)
    film = Film(run, Figure())
    road = film.figure.axes[1]
    (x0, y0), (x1, y1) = road.transData.transform([(0, 0), (1, 1)])
    assert x1 - x0 == pytest.approx(y1 - y0, rel=1e-3)
    for frame in range(0, len(film.times), 20):
        film.draw(frame)
        boxes = [text.get_window_extent() for text in road.texts if text.get_visible()]
        assert len(boxes) >= 2
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)
        assert all(road.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert film.times[-1] == run.time


def test_names_stay_text_in_plots(tmp_path):
    from matplotlib import rc_context

    with rc_context({"svg.fonttype": "none"}):
        output.save_plot(awkward_run(), tmp_path / "a.svg")
    drawn = (tmp_path / "a.svg").read_text()
    assert all(f">{name}<" in drawn for name in ("=1+1", "&lt;b&gt;", "$x^$"))


def test_estimate_plots_show_the_results_numbers(stored_study):
    study = traffic.load_study(stored_study)
    levels = output.plot_levels(study.estimate, Figure().subplots())
    convergence = output.plot_convergence(study, Figure().subplots())
    for ax in (levels, convergence):
        assert ax.get_yscale() == "log"
        assert ax.lines[0].get_ydata()[-1] == pytest.approx(study.estimate.probability)


@pytest.mark.parametrize(("overrides", "shown"), [({}, True), ({"vehicles.EL.x": 0}, False)])
def test_published_values_are_drawn_for_the_papers_scene_only(overrides, shown):
    scenario = traffic.load_scenario("lane_change", overrides)
    options = {"method": "mc", "particles": 1, "trials": 1, "workers": 1, "seed": 1}
    ax = output.plot_sweep(
        traffic.sweep(scenario, {"vehicles.ER.awareness": [0, 1.7]}, **options), Figure().subplots()
    )
    published = [row[0] for row in PUBLISHED.values()]
    assert any(np.array_equal(line.get_ydata(), published) for line in ax.lines) == shown


def test_the_mode_graph_comes_from_the_code():
    ax = output.plot_modes("aware_av", Figure().subplots())
    assert {"straight", "changing", "aware", "returning", "reaction"} <= {
        text.get_text() for text in ax.texts
    }
    assert len(ax.patches) == 9


def after_playing(path, tmp_path):
    """The page as a browser with no network leaves it after five seconds."""
    flags = [
        ("headless"),
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "virtual-time-budget=5000",
        "dump-dom",
    ]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND", f"user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("no-sandbox")
    arguments = [BROWSER, *(f"--{flag}" for flag in flags), path.as_uri()]
    return subprocess.run(arguments, capture_output=True, text=True, check=True, timeout=120).stdout


@pytest.mark.end_to_end
@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.parametrize("page", ["report", "player"])
def test_pages_play_offline_to_their_last_frame(tmp_path, page):
    if page == "report":
        traffic.estimate(
            awkward_scene(), method="mc", particles=2, trials=2, workers=1, out=tmp_path
        )
        path = output.write_report(tmp_path)
    else:
        output.save_animation(awkward_run(), path := tmp_path / "player.html")
    source = path.read_text()
    assert not re.search(r'(src|href)="(?!data:)', source)
    frames = re.findall(
        r'"(data:image/png[^"]+)"', source.partition("const { frames")[2].partition("\n")[0]
    )
    shown = after_playing(path, tmp_path)
    assert re.search(r'<img id="screen"[^>]* src="([^"]+)"', shown)[1] == frames[-1] != frames[0]
    assert AWKWARD_NAMES[1] not in shown
    assert ("&lt;b&gt;" in shown) == (page == "report")
