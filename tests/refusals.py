"""Tests name a refusal by its code, its facts and its remedies, since its words may change."""

from contextlib import contextmanager

import pytest

from trialctl import TrialError


@contextmanager
def refused(code, *remedies, **facts):
    """The block must raise this error, offer the options or commands named, and hold the facts given."""
    with pytest.raises(TrialError) as caught:
        yield caught
    error = caught.value
    assert error.code == code, error
    assert set(remedies) <= {each.name for each in error.remedies}, error
    assert {name: error.facts.get(name) for name in facts} == facts, error
