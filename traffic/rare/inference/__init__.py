"""From trials to a result."""
