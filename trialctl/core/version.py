"""The versions that a trail's first line records."""

SOFTWARE = "0.3.0"
# The shape of a trail's events. A trial says the oldest that has all that its design uses, so that a release which
# could not read it asks to be upgraded instead of calling the trail wrong.
FORMAT = 3
# The arithmetic behind its looks and decisions. A trail is always checked under the method that wrote it.
METHOD = 1
