"""Seeds, and the generators that a simulation draws from."""
