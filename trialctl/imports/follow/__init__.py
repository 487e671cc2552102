"""A file that a logger is still writing."""
