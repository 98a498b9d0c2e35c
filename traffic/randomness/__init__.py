"""Seeds, and the generators that a simulation draws from.

A path is a function of named standard normal inputs, which a `Tape` can dictate and record. The
simulator draws from a `Chance`; the estimator reads and writes `Trace`s. They meet only here.
"""

from traffic.randomness.chance import Chance, branch
from traffic.randomness.choices import steerable_order
from traffic.randomness.clock import Clock
from traffic.randomness.inputs import Input, Kind, Reading, Script, Source, Trace
from traffic.randomness.logbook import Beat, LoggedTrace, Neighbours
from traffic.randomness.normal import hazard_to_z, z_to_hazard, z_to_uniform
from traffic.randomness.seeds import Seed
from traffic.randomness.tape import Noise, Tape

__all__ = [
    "Beat",
    "Chance",
    "Clock",
    "Input",
    "Kind",
    "LoggedTrace",
    "Neighbours",
    "Noise",
    "Reading",
    "Script",
    "Seed",
    "Source",
    "Tape",
    "Trace",
    "branch",
    "hazard_to_z",
    "steerable_order",
    "z_to_hazard",
    "z_to_uniform",
]
