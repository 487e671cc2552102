"""The log-rank test in words."""
