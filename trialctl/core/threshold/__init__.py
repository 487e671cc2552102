"""The threshold test of Rajput and Joshi (2026), and its extensions to censored values and to life tests."""
