"""Finding the incidents of a crowd, and fitting a law to each."""

from traffic.rare.learning.crowds.search import find_incidents

__all__ = ["find_incidents"]
