"""From a URL or ``host=... dbname=...`` to libpq's settings, which psycopg parses. Nothing here connects."""

import re
from itertools import zip_longest
from urllib.parse import parse_qsl, quote, unquote, urlencode

from trialctl.core.errors import StorageError

# The parser's own message is never shown, since it quotes the text.
_MALFORMED = (
    "The database's address cannot be read. Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with any of "
    '@ : / ? # in the password percent-encoded, or as "host=HOST dbname=DATABASE" with libpq\'s keywords.'
)
# So that a server which has gone is noticed within a minute or so.
_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}
# libpq turns these into sslmode.
_ONLY_IN_URLS = ("ssl", "requiressl")


def settings_of(location: str) -> dict[str, str]:
    try:
        from psycopg import Error, pq
        from psycopg.conninfo import conninfo_to_dict
    except ImportError:
        raise StorageError(
            'PostgreSQL needs the postgres extra. In the trialctl folder, run: pip install ".[postgres]"',
            code="missing_extra",
        ) from None
    try:
        if url := re.fullmatch(r"\w+(\+\w+)?://(.*)", location, re.DOTALL):
            keywords = [*(option.keyword.decode() for option in pq.Conninfo.parse(b"")), *_ONLY_IN_URLS]
            location = _strict_url(url[2], keywords, sqlalchemy_form=bool(url[1]))
        given = {key: str(value) for key, value in conninfo_to_dict(location).items()}
    except (Error, ValueError):
        raise StorageError(_MALFORMED, code="bad_database_url") from None
    # After a slip, a password can land in a setting that messages show.
    shown = " ".join(value for key, value in given.items() if "password" not in key)
    if re.search(r"://|password\s*=", shown, re.IGNORECASE) or not re.fullmatch(r"[\d, ]*", given.get("port", "")):
        raise StorageError(_MALFORMED, code="bad_database_url")
    if re.search(r":.*@", given.get("host", "")):
        raise StorageError(_MALFORMED, code="bad_database_url")
    return _DEFAULTS | given | {"client_encoding": "utf8"}


def address_of(settings: dict[str, str]) -> str:
    """Where the database is, without who connects or how."""
    hosts = (settings.get("host") or settings.get("hostaddr", "")).split(",")
    places = (
        (f"[{host}]" if ":" in host else quote(host, safe="")) + (f":{port}" if port else "")
        for host, port in zip_longest(hosts, settings.get("port", "").split(","), fillvalue="")
    )
    service = f"?service={settings['service']}" if "service" in settings else ""
    return f"postgresql://{','.join(places)}/{settings.get('dbname', '')}{service}"


def _strict_url(text: str, keywords: list[str], *, sqlalchemy_form: bool) -> str:
    """Escape what people leave bare. libpq would end a password at its first @ or /, and take the rest for a host."""
    start = re.search(rf"\?(?=({'|'.join(keywords)})=)", text)
    front, query = (text[: start.start()], text[start.end() :]) if start else (text, "")
    login, _, place = front.rpartition("@")
    user, _, password = login.partition(":")
    # The last @ could then belong to the database's name or the query, and the password would go to the wrong host.
    if re.search(r"[/?]", user) or re.search(r"@.*[/?]", password) or ("@" in query and _could_be_password(front)):
        raise ValueError
    login = ":".join(quote(unquote(part, errors="strict"), safe="") for part in (user, password))
    # To libpq a + is itself. To SQLAlchemy, whose form names a driver, it is a space.
    if not sqlalchemy_form:
        query = query.replace("+", "%2B")
    pairs = parse_qsl(query.removesuffix("&"), keep_blank_values=True, strict_parsing=True, errors="strict")
    url = f"postgresql://{login}@{quote(place, safe='%/:,[]?=&')}"
    return f"{url}?{urlencode(_one_host_list(pairs), quote_via=quote)}" if pairs else url


def _could_be_password(front: str) -> bool:
    """Whether ``name:text`` could be a user and the start of a password, as well as a host and a port."""
    return ":" in front and not re.search("[@/]", front)


def _one_host_list(pairs: list[tuple[str, str]]) -> dict[str, str]:
    """SQLAlchemy's ``host=a:1&host=b:2`` as libpq's ``host=a,b&port=1,2``."""
    settings = dict(pairs)
    places = [re.fullmatch(r"([^:]*):(\d+)", value) or (value, value, "") for key, value in pairs if key == "host"]
    if places:
        settings["host"] = ",".join(place[1] for place in places)
    if any(place[2] for place in places):
        settings["port"] = ",".join(place[2] for place in places)
    return settings
