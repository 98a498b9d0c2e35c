"""The kinds of file from which a scenario is read."""
