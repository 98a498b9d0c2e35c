"""Sizes past which input is refused before anything is allocated. All are far above real use."""

FILE_BYTES = 1_000_000
NESTING = 16
VEHICLES = 5_000
LANES = 100
STEPS = 10_000_000  # of one run
PARTICLES = 1_000_000
VEHICLES_IN_MEMORY = 2_000_000  # particles x vehicles, when splitting
TRIALS = 10_000_000
WORKERS = 512
SWEEP_POINTS = 10_000
