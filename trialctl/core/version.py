"""The versions that a trail's first line records."""

SOFTWARE = "0.1.0"
# The shape of a trail's events.
FORMAT = 1
# The arithmetic behind its looks and decisions. A trail is always checked under the method that wrote it.
METHOD = 1
