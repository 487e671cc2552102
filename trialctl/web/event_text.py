"""An event as the pages tell it: without its id, and with each time in the page's zone."""

from datetime import datetime
from secrets import token_hex

from markupsafe import Markup

from trialctl.core.events import Added, Event
from trialctl.core.text import visible
from trialctl.core.times import to_local
from trialctl.wording.events import narrate

# Sets a time apart inside a sentence. No user's text can hold it.
_MARK = token_hex(16)


def moment(stored: str, *, seconds: bool = False) -> Markup:
    """A time, in the page's zone. What is no time, in a damaged trail, is shown as it is."""
    try:
        local = to_local(datetime.fromisoformat(stored))
    except (ValueError, TypeError, OverflowError, OSError):
        return Markup.escape(visible(str(stored)))
    text = f"{local.day} {local:%B %Y at %H:%M}"
    if seconds:
        return Markup('<time datetime="{}">{}</time>').format(stored, f"{text}:{local:%S}")
    return Markup('<time datetime="{}">{}</time>').format(stored, text)


def event_html(event: Event) -> Markup:
    parts = [moment(part, seconds=True) if index % 2 else part for index, part in enumerate(_parts(event))]
    if isinstance(event, Added) and event.observed_at:
        parts += [", observed ", moment(event.observed_at, seconds=True)]
    return Markup().join(parts)


def searchable_text(event: Event) -> str:
    """An event's sentence less its times, which differ by reader, and with the units that it leaves unnamed."""
    return " ".join(["".join(_parts(event)[::2]), *map(str, getattr(event, "units", ()))])


def _parts(event: Event) -> list[str]:
    """Words and times by turns."""
    bare = event._replace(id=None, observed_at=None) if isinstance(event, Added) else event
    return narrate(bare, logged=lambda at: f"{_MARK}{at}{_MARK}" if at.endswith("Z") else at).split(_MARK)
