"""Addresses are only parsed here. Nothing connects."""

from pathlib import Path

import pytest
from psycopg.conninfo import conninfo_to_dict

from tests.refusals import refused
from trialctl.store.conninfo import settings_of
from trialctl.store.locations import names_a_server, sqlite_path
from trialctl.store.postgres import PostgresStore

FORMS = {
    "postgresql://u:s3cret@a:1,b:2/d": {"host": "a,b", "port": "1,2", "user": "u", "password": "s3cret"},
    "postgresql:///d?host=a:1&host=b:2": {"host": "a,b", "port": "1,2"},
    "postgres://%2Frun%2Fpg/d": {"host": "/run/pg"},
    "postgresql:///d?host=/run/pg&port=7": {"host": "/run/pg", "port": "7"},
    "postgresql+psycopg://[::1]:7/d": {"host": "::1", "port": "7"},
    "host=a,b dbname=d password='x s3cret@'": {"host": "a,b", "password": "x s3cret@"},
    "application_name=x dbname = d": {"application_name": "x"},
    "postgresql://u:x@s3cret@a/d": {"host": "a", "user": "u", "password": "x@s3cret"},
    "postgresql://u:x%40s3cret@a/d": {"host": "a", "user": "u", "password": "x@s3cret"},
    "postgresql://u:1/s3cret?#% @a/d": {"host": "a", "user": "u", "password": "1/s3cret?#% "},
    "postgresql://u@lab:s3cret@a/d": {"host": "a", "user": "u@lab", "password": "s3cret"},
    "postgresql://a:7/d?password=x@s3cret": {"host": "a", "port": "7", "password": "x@s3cret"},
    "postgresql+psycopg://a/d?options=-c+search_path=lab": {"host": "a", "options": "-c search_path=lab"},
}


@pytest.mark.parametrize("location", FORMS)
def test_each_form_is_read_and_shown_without_its_password(location):
    assert sqlite_path(location) is None
    defaults = settings_of("postgresql://")
    assert settings_of(location) == defaults | FORMS[location] | {"dbname": "d"}
    label = PostgresStore(location, 1).label
    assert label.endswith("/d'")
    assert "s3cret" not in label


@pytest.mark.parametrize(
    "location",
    [
        "postgresql://u+v:a+b@a/d+e",
        "postgresql://a/d?password=a+b%2Bc%20d",
        "postgresql:///d?host=/run/pg+15&sslrootcert=/etc/c++/root.crt",
        "postgresql://a/d?ssl=true",
        "postgresql://a/d?ssl=true&password=x@y",
        "postgresql://a/d?sslmode=disable&ssl=true",
        "postgresql://a/d?requiressl=1",
        "postgresql://a/d?sslmode=require&",
        "postgresql://a/d?",
        "postgresql://a?dbname=d;e#f",
        "postgresql://u@a:7/d?user=&port=",
        "postgresql://a/d?%75ser=u",
        "postgresql://a/d?user=u&user=v",
        "postgresql://%C3%A9:%C3%A9@[::1]:7,b/%C3%A9?options=-c%20search_path%3Dlab",
    ],
)
def test_a_url_means_what_it_does_to_libpq(location):
    assert settings_of(location) == settings_of("postgresql://") | conninfo_to_dict(location)


def test_keep_alives_are_on_unless_the_address_sets_them():
    assert settings_of("dbname=d")["keepalives_idle"] == "30"
    assert settings_of("dbname=d keepalives_idle=5")["keepalives_idle"] == "5"


@pytest.mark.parametrize(
    "location",
    [
        "postgresql://u:s3cret/d",
        "postgresql://u:s3cret@a/d@b",
        "postgresql://u:12?host=s3cret@a/d",
        "postgresql://a/d?pasword=x@s3cret",
        "postgresql://a/d?pasword=s3cret",
        "postgresql://u:s3cret@[::1/d",
        "postgresql://u:s3cret%ff@a/d",
        "postgresql://a/d?password=s3cret&ssl=false",
        "postgresql://a/d?password=s3cret&&",
        "host=a password=x s3cret",
        "host=a password='s3cret",
        "host=a;password=s3cret",
        "Host=a;Password=s3cret",
        "host=u:s3cret@a",
        "user= password=s3cret",
        "dbname=postgresql://u:s3cret@a/d",
    ],
)
def test_a_slip_is_refused_and_not_echoed(location):
    assert names_a_server(location)
    with refused("bad_database_url") as caught:
        settings_of(location)
    assert "s3cret" not in str(caught.value.facts)
    assert "s3cret" not in str(caught.value)


def test_a_file_may_have_an_equals_sign_in_its_name():
    Path("user=7.db").touch()
    for name in ("alpha=0.05.db", "./host=a.db", "user=7.db"):
        assert sqlite_path(name) == Path(name)
