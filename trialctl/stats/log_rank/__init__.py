"""The log-rank test's statistics that need NumPy."""
