"""Runs a plan as trials, on any executor."""
