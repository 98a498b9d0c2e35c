"""The HTML report of a stored study or sweep."""
