"""Recorded data, read for an analysis and not for a trial."""

from collections.abc import Sequence
from dataclasses import replace

from trialctl.imports.found import Observations
from trialctl.imports.observations import read_observations
from trialctl.imports.settings import Reading
from trialctl.tables.sources import Source


def read_recorded(source: Source, reading: Reading, unit: str | None, picked: Sequence[str] = ()) -> Observations:
    """Times and ids play no part here, so nothing about them can refuse a file. Nor can a group that is not picked."""
    return read_observations(source, replace(reading, time_column="none", id_column="none"), unit=unit, picked=picked)
