"""Stored studies: writing, resuming and reading them, in every released format."""
