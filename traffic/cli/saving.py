"""The files that a command was asked for: checked before the work, written after it."""

from dataclasses import dataclass
from pathlib import Path

import traffic
from traffic.support.errors import InputError, match_name, suggestion
from traffic.support.files import ANIMATION_SUFFIXES, PLOT_SUFFIXES, check_writable


def _check(*files: tuple[Path | None, tuple[str, ...]]) -> None:
    paths = [check_writable(path, suffixes).resolve() for path, suffixes in files if path]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(f"{path}: is named for two outputs")


@dataclass(frozen=True)
class RunFiles:
    csv: Path | None
    pairs: Path | None
    fcd: Path | None
    plot: Path | None
    animation: Path | None
    show: bool
    follow: str | None

    def __post_init__(self) -> None:
        _check(
            *((path, ()) for path in (self.csv, self.pairs, self.fcd)),
            (self.plot, PLOT_SUFFIXES),
            (self.animation, ANIMATION_SUFFIXES),
        )
        if self.follow is not None and not (self.animation or self.show):
            raise InputError("--follow: applies to --animate and --show only")
        if self.show:
            from traffic.output.pictures.animation import require_screen

            require_screen()

    @property
    def wanted(self) -> bool:
        return any((self.csv, self.pairs, self.fcd, self.plot, self.animation, self.show))

    def check_follow(self, scenario: "traffic.Scenario") -> None:
        names = scenario.vehicle_names
        if self.follow is not None and match_name(self.follow, names) is None:
            hint = suggestion(self.follow, names)
            raise InputError(f"--follow: there is no vehicle '{self.follow}'. {hint}")

    def save(self, run: "traffic.Run") -> None:
        if self.csv:
            traffic.output.write_csv(run.trajectories, self.csv)
        if self.pairs:
            traffic.output.write_csv(run.encounters, self.pairs)
        if self.fcd:
            traffic.output.write_fcd(run, self.fcd)
        if self.plot:
            traffic.output.save_plot(run, self.plot)
        if self.animation:
            traffic.output.save_animation(run, self.animation, follow=self.follow)
        if self.show:
            traffic.output.show_animation(run, follow=self.follow)


@dataclass(frozen=True)
class SweepFiles:
    csv: Path | None
    plot: Path | None

    def __post_init__(self) -> None:
        _check((self.csv, ()), (self.plot, PLOT_SUFFIXES))

    def save(self, sweep: "traffic.Sweep | traffic.Solution") -> None:
        if self.csv:
            traffic.output.write_csv(sweep.to_dataframe(), self.csv)
        if self.plot:
            traffic.output.save_plot(sweep, self.plot)
