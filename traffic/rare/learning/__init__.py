"""Makes a plan."""
