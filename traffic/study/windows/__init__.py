"""A long run, or a large scene, as a bank of short and small ones.

Plain traffic flows (`driving`), and a snapshot is taken every few seconds (`bank`). From each, the
next seconds of one vehicle and its neighbours are a *window*: an ordinary problem for the general
estimator (`scene`), whose inputs are named by role (`roles`). Only the last part of a window
counts, so those parts tile the run and each collision is counted once. `sizing` makes the windows
long and wide enough, and `checks` looks at the hits for signs of the contrary.
"""

from traffic.study.windows.bank import WindowedProblem
from traffic.study.windows.checks import doubts_about_windows
from traffic.study.windows.driving import DrivingProblem, doubts_about_the_warm_up
from traffic.study.windows.settings import Windows
from traffic.study.windows.sizing import windows_for_a_large_scene, windows_for_a_rate

__all__ = [
    "DrivingProblem",
    "WindowedProblem",
    "Windows",
    "doubts_about_the_warm_up",
    "doubts_about_windows",
    "windows_for_a_large_scene",
    "windows_for_a_rate",
]
