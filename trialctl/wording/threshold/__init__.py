"""The threshold test in words."""
