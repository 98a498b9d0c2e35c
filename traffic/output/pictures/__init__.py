"""The road, films and plots."""
