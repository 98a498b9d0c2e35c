"""Pictures and files. Each name is imported on first use, so that CSV needs no matplotlib."""

from typing import TYPE_CHECKING

from traffic.support.lazy import lazy_names

if TYPE_CHECKING:
    from traffic.output.pictures.animation import animate, save_animation, show_animation
    from traffic.output.pictures.answer_plots import plot_comparison, plot_solution
    from traffic.output.pictures.estimate_plots import plot_convergence, plot_levels, plot_sweep
    from traffic.output.pictures.figures import save_plot
    from traffic.output.pictures.hit_plots import plot_data, plot_impact_speeds
    from traffic.output.pictures.mode_graph import plot_modes
    from traffic.output.pictures.run_plots import plot_paths, plot_series
    from traffic.output.report.page import write_report
    from traffic.output.writers import write_csv, write_fcd

__all__ = [
    "animate",
    "plot_comparison",
    "plot_convergence",
    "plot_data",
    "plot_impact_speeds",
    "plot_levels",
    "plot_modes",
    "plot_paths",
    "plot_series",
    "plot_solution",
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
        "pictures.animation": "animate save_animation show_animation",
        "pictures.estimate_plots": "plot_convergence plot_levels plot_sweep",
        "pictures.answer_plots": "plot_comparison plot_solution",
        "pictures.hit_plots": "plot_data plot_impact_speeds",
        "pictures.figures": "save_plot",
        "pictures.mode_graph": "plot_modes",
        "report.page": "write_report",
        "pictures.run_plots": "plot_paths plot_series",
        "writers": "write_csv write_fcd",
    },
)
