"""The list of trials."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from trialctl.web.context import needs, visible_trials

pages = Blueprint("index", __name__)


@pages.get("/")
@needs("read")
def index() -> ResponseReturnValue:
    damage: list[str] = []
    return render_template("index.html", trials=visible_trials(damage.append)[::-1], damage=damage)
