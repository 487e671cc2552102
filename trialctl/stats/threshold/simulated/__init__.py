"""Many trials at once, on random draws."""
