"""Whole figures, and saving them."""

from matplotlib.figure import Figure

from traffic.output.pictures.estimate_plots import plot_sweep
from traffic.output.pictures.run_plots import plot_paths, plot_series
from traffic.output.pictures.style import new_figure
from traffic.simulation.recording import Run
from traffic.study.sweeps import Sweep
from traffic.support.files import PLOT_SUFFIXES, PathLike, check_writable, replacing


def run_figure(run: Run) -> Figure:
    figure = new_figure(10.0, 7.0)
    axes = figure.subplot_mosaic([["paths", "paths"], ["y", "speed"], ["separation", "ttc"]])
    plot_paths(run, axes.pop("paths"))
    for quantity, ax in axes.items():
        plot_series(run, quantity, ax)
    return figure


def save_plot(result: Run | Sweep, path: PathLike) -> None:
    """Save a run's paths and time series, or a sweep's risks, as .png, .svg or .pdf."""
    path = check_writable(path, PLOT_SUFFIXES)
    if isinstance(result, Run):
        figure = run_figure(result)
    else:
        figure = new_figure(7.0, 4.5)
        plot_sweep(result, figure.subplots())
    with replacing(path) as draft:
        figure.savefig(draft, dpi=150)
