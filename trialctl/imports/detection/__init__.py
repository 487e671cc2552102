"""The one clever part of an import: finding what a table's columns hold, and asking where that is not sure."""
