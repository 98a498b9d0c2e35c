"""Scenes with exact answers, written from the manual alone: controllers that have memory."""
