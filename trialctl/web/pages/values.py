"""An arm's values, or its units."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from trialctl.service.trial import record_of
from trialctl.service.values import columns_of, value_rows
from trialctl.web.context import PAGE_ROWS, current_trial, needs, page_end

pages = Blueprint("values", __name__)


@pages.get("/trial/values")
@needs("read")
def values() -> ResponseReturnValue:
    trial = current_trial()
    snapshot = record_of(trial).snapshot()
    history = snapshot.history()
    arms = history.arms
    name = trial.arm(request.args.get("arm", arms[0].name))
    if trial.design.on_a_rig:
        own = [dict(zip(columns_of(history), row, strict=True)) for row in value_rows(history) if row[0] == name]
        units = list(enumerate(own, 1))[: page_end(len(own))][-PAGE_ROWS:]
        return render_template("units.html", status=snapshot.status(), arm=name, rows=units[::-1])
    arm = next(each for each in arms if each.name == name)
    rows = list(zip(arm.observations, arm.uses(), strict=True))[: page_end(len(arm.observations))][-PAGE_ROWS:]
    return render_template("values.html", status=snapshot.status(), arm=name, rows=rows[::-1])
