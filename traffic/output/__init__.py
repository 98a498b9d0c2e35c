"""Pictures and files. Each name is imported on first use, so that CSV needs no matplotlib."""

from typing import TYPE_CHECKING

from traffic.lazy import lazy_names

if TYPE_CHECKING:
    from traffic.output.animation import animate, save_animation, show_animation
    from traffic.output.estimate_plots import plot_convergence, plot_levels, plot_sweep
    from traffic.output.figures import save_plot
    from traffic.output.mode_graph import plot_modes
    from traffic.output.report import write_report
    from traffic.output.run_plots import plot_paths, plot_series
    from traffic.output.writers import write_csv, write_fcd

__all__ = [
    "animate",
    "plot_convergence",
    "plot_levels",
    "plot_modes",
    "plot_paths",
    "plot_series",
    "plot_sweep",
    "save_animation",
    "save_plot",
    "show_animation",
    "write_csv",
    "write_fcd",
    "write_report",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "animation": "animate save_animation show_animation",
        "estimate_plots": "plot_convergence plot_levels plot_sweep",
        "figures": "save_plot",
        "mode_graph": "plot_modes",
        "report": "write_report",
        "run_plots": "plot_paths plot_series",
        "writers": "write_csv write_fcd",
    },
)
