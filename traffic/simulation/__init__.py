"""The Mesa model, one run and its recording, and the check of a behaviour."""
