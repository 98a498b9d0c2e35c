"""The Mesa space, and what happens on it: motion, contacts and crashes."""
