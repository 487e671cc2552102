"""The list of trials."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from trialctl.web.context import database, needs

pages = Blueprint("index", __name__)


@pages.get("/")
@needs("read")
def index() -> ResponseReturnValue:
    damage: list[str] = []
    return render_template("index.html", trials=database().trials(on_damage=damage.append)[::-1], damage=damage)
