"""Draws the manual's figures: `./run python docs/figures.py`. The report's needs Chromium."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import pyplot as plt
from scipy import stats

import traffic
from traffic import output
from traffic.output.pictures.style import BLUE, GREY, VERMILION

DOCS = Path(__file__).parent


def save(figure, name):
    metadata = {"Date": None, "Creator": None} if name.endswith(".svg") else None
    figure.savefig(DOCS / "figures" / name, bbox_inches="tight", dpi=90, metadata=metadata)


def importance_sampling():
    figure, ax = plt.subplots(figsize=(7, 2.6))
    delay = np.linspace(0, 3.6, 400)
    ax.plot(delay, stats.weibull_min(2.5).pdf(delay), color=BLUE, label="nominal distribution")
    ax.plot(delay, stats.norm(2.92, 0.16).pdf(delay), color=VERMILION, label="proposal")
    ax.axvspan(2.83, 3.6, color=GREY, alpha=0.2, linewidth=0, label="collision")
    ax.set(xlabel="the driver's delay (s)", ylabel="density (1/s)", xlim=(0, 3.6), ylim=(0, None))
    ax.legend(frameon=False, loc="upper left")
    save(figure, "importance.svg")


def windows():
    figure, ax = plt.subplots(figsize=(7, 2.6))
    starts = np.arange(5) * 4
    ax.barh(range(5), 4, 0.7, starts, color=GREY, alpha=0.35, label="lead-in")
    ax.barh(range(5), 4, 0.7, starts + 4, color=BLUE, alpha=0.45, label="a rare failure counts")
    ax.barh(range(5), 4, 0.7, starts + 8, color=BLUE, label="another collision counts")
    ax.plot(starts, range(5), "o", color=VERMILION, clip_on=False, label="snapshot")
    ax.set(xlabel="time in the plain run (s)", ylabel="window", xticks=range(0, 29, 4))
    ax.set_yticks(range(5), range(1, 6))
    ax.legend(frameon=False, loc="lower right", fontsize="small")
    save(figure, "windows.svg")


def tutorial(folder):
    page = (DOCS / "tutorial.md").read_text()
    for name, text in re.findall(r'title="(.+?)"\n(.*?)^```', page, re.M | re.S):
        (folder / name).write_text(text)
    behaviour = traffic.load_plugin(folder / "takeover.py").Takeover
    save(output.plot_modes(behaviour, plt.subplots(figsize=(6, 2.6))[1]).figure, "modes.svg")
    gaps = {"vehicles.car.warning_gap": [140, 160, 180]}
    sweep = traffic.sweep(folder / "takeover.toml", gaps, seed=1, workers=1)
    ax = output.plot_sweep(sweep, plt.subplots(figsize=(6, 3))[1])
    ax.set_xlabel("warning gap (m)")
    save(ax.figure, "sweep.svg")


def data(folder):
    traffic.estimate("cut_ins_from_data", seed=1, workers=1, out=folder / "study")
    save(output.plot_data(traffic.load_study(folder / "study")), "data.png")
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1040,760"]
    flags += ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [
        f"--user-data-dir={folder / 'profile'}",
        f"--screenshot={DOCS / 'figures/report.png'}",
    ]
    page = output.write_report(folder / "study").as_uri()
    subprocess.run([shutil.which("chromium"), *flags, page], check=True, capture_output=True)


if __name__ == "__main__":
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "0"}
    plt.rcParams |= {"axes.spines.top": False, "axes.spines.right": False}
    importance_sampling()
    windows()
    with tempfile.TemporaryDirectory() as scratch:
        tutorial(Path(scratch))
        data(Path(scratch))
