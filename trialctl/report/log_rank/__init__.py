"""The log-rank test's part of a report."""
