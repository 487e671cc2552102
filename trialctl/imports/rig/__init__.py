"""A rig log: its rows as units, and what they add to a life test."""
