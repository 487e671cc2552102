"""The versions that a trail's first line records."""

SOFTWARE = "0.2.0"
# The shape of a trail's events. A trial says 1 unless its design is one that the first release could not read, so that
# that release asks to be upgraded instead of calling the trail wrong.
FORMAT = 2
# The arithmetic behind its looks and decisions. A trail is always checked under the method that wrote it.
METHOD = 1
