"""The page that shows what a correction would do. Its digest tells whether that still holds on confirming."""

from hashlib import sha256

from flask import render_template

from trialctl.service.corrections import Preview
from trialctl.service.trial import Trial


def digest(effects: Preview) -> str:
    return sha256(ascii(effects).encode()).hexdigest()


def preview_page(trial: Trial, effects: Preview, *, changed: bool = False) -> str:
    return render_template(
        "preview.html", status=trial.status(), effects=effects, seen=digest(effects), changed=changed
    )
