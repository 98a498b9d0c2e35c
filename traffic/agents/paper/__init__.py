"""The automated vehicles of arXiv 2405.01011, and what they believe of each other."""
