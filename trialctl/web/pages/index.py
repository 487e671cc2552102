"""The list of trials."""

from collections import Counter
from datetime import UTC, datetime

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from trialctl.web.context import needs, visible_trials
from trialctl.web.filters import chosen, holds, sought

pages = Blueprint("index", __name__)

_STATES = ("collecting", "paused", "decided", "abandoned")


@pages.get("/")
@needs("read")
def index() -> ResponseReturnValue:
    damage: list[str] = []
    state, words, trials = chosen("state", _STATES), sought("search"), visible_trials(damage.append)[::-1]
    found = [
        each for each in trials if holds(" ".join((each.trial, each.created_by, *(a.name for a in each.arms))), words)
    ]
    counts = Counter(each.state for each in found)
    return render_template(
        "index.html",
        trials=[each for each in found if state in ("", each.state)],
        total=len(trials),
        states=[("", f"any ({len(found)})"), *((name, f"{name} ({counts[name]})") for name in _STATES)],
        filtered=bool(state or words),
        damage=damage,
        now=datetime.now(UTC),
    )
