"""The experiment of arXiv 2405.01011, and its published results."""
