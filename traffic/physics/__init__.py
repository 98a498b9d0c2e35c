"""Plain functions of floats, in SI units: no agents, no random numbers, no input or output."""
