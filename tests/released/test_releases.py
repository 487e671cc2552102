"""What each release printed, served, stored and exported still holds. Its recordings are never regenerated."""

import gzip
import json
import re
import shutil
from pathlib import Path

import pytest

import trialctl
from tests.released.scenario import browse, call_api, evaluate, play, public_surface, tuple_fields
from tests.support import FIXTURES

RELEASES = ("0.1.0", "0.2.0")
TRAILS = [(release, path.stem) for release in RELEASES for path in sorted((FIXTURES / release).glob("*.jsonl"))]
# Prose may change. So may a hash, which follows from lines that are compared by themselves, a secret and a path.
FREE = {
    *("message", "notes", "conclusion", "level_note", "unchecked", "error", "remarks", "summary", "description"),
    *("prev", "receipt", "receipts", "statement", "signature", "token", "database", "report", "reading", "checks"),
}
# The id that a page makes up for an entry is random.
PAGE_ID = re.compile("web-[0-9a-f]{16}")
# In 0.1.0 the demo left out the censored patients. tests/cli/test_demo.py holds it to its figures on the full data.
DEMO_DATA = {
    *("n", "operations", "switch_at", "scale", "entered", "sizes"),
    *("position", "value", "p_value", "lower_bound", "upper_bound"),
}


def recorded(release, name):
    return json.loads(gzip.decompress((FIXTURES / release / f"{name}.json.gz").read_bytes()))


def is_prose(value):
    """Text that is no number and no time, or a list of such. A figure under a free key still counts."""
    if isinstance(value, list):
        return all(map(is_prose, value))
    return isinstance(value, str) and not re.fullmatch(r"[-\d.:TZ+]+", value)


def assert_kept(old, new, where, by_type=()):
    """JSON may gain fields, and nothing else. The keys ``by_type`` may also change their values."""
    if isinstance(old, dict):
        assert isinstance(new, dict), where
        for key, value in old.items():
            assert key in new, f"{where} {key}: got {new!r:.300}"
            if key == "warnings" and isinstance(value, list) and all(isinstance(each, dict) for each in value):
                # A later release may warn of more.
                found = [(each["code"], each["arm"], each["position"]) for each in new[key]]
                assert all((each["code"], each["arm"], each["position"]) in found for each in value), where
            elif key in by_type or (key in FREE and is_prose(value)):
                assert type(new[key]) is type(value), f"{where} {key}"
            elif key != "receipts":
                assert_kept(value, new[key], f"{where} {key}", by_type)
    elif isinstance(old, list):
        assert isinstance(new, list), where
        assert len(new) == len(old), where
        for index, pair in enumerate(zip(old, new, strict=True)):
            assert_kept(*pair, f"{where} {index}", by_type)
    elif isinstance(old, str) and PAGE_ID.fullmatch(old):
        assert PAGE_ID.fullmatch(new), where
    else:
        assert new == (pytest.approx(old, rel=1e-6) if isinstance(old, float) else old), where


def corrected(results):
    """The API's recorded answers, with the headers that 0.2.0 left out against RFC 6750 and its own manual."""
    seen = set()
    for line, answer in results:
        if answer["status"] == 403 or line.startswith("unknown "):
            error = "insufficient_scope" if answer["status"] == 403 else "invalid_token"
            answer["WWW-Authenticate"] = f'Bearer error="{error}"'
        elif " POST new " in line and answer["status"] == 200 and line in seen:
            answer["Idempotent-Replayed"] = "true"
        seen.add(line)
    return results


def with_the_log_rank_test(results):
    """The recorded description, with room for a second test. All that it says of a threshold trial's replies stays."""
    for line, answer in results:
        if line.endswith("GET openapi.json"):
            schemas = answer["json"]["components"]["schemas"]
            for request, argument in (("NewRequest", "delta1"), ("StartRequest", "arm")):
                schemas[request]["required"].remove(argument)
                schemas[request]["properties"][argument]["anyOf"].append({"type": "null"})
            schemas["Status"]["required"] += ["evidence", "loading_order"]
            status, others = schemas["Status"]["properties"], [{"title": "LogRankDecision"}, {"title": "NoTest"}]
            status["decision"]["anyOf"][1:1] = others
            status["superseded"]["items"] = {"anyOf": [status["superseded"]["items"], *others]}
    return results


def less_what_is_refused(results):
    """The recorded pages, less the form to pause or abandon a decided trial, which 0.2.0 offered and then refused."""
    for line, page in results:
        if line in ("GET /trial?name=signed", "GET /trial?name=meter"):
            page["forms"].pop("POST /trial/state", None)
        # Lists of the file's own columns have taken these fields' place. A program may still post them.
        if isinstance(page, dict) and (form := page.get("forms", {}).get("POST /trial/import")):
            page["forms"]["POST /trial/import"] = {key: form[key] for key in form if not key.endswith("_column")}
    return results


def assert_plays_again(release, name, player):
    # What is new names the release that made it.
    text = json.dumps(recorded(release, name))
    results = json.loads(re.sub(rf'("software"|"version"): "{release}"', rf'\1: "{trialctl.__version__}"', text))
    if name == "api":
        results = with_the_log_rank_test(corrected(results))
    elif name == "pages":
        results = less_what_is_refused(results)
    for (line, old), (_, new) in zip(results, player([line for line, _ in results]), strict=True):
        by_type = ()
        if line.startswith("demo"):
            by_type = DEMO_DATA if release == "0.1.0" else {"text"}
        assert_kept(old, new, line, by_type)


def masked(path):
    """A trail's bytes, less its prose, the last digits of SciPy's figures, and the hashes that depend on those."""
    free = r'"prev":"\w+"|"notes":\[.*?"\],|"(software|statement|signature|receipt)":".*?"'
    # An import also records its column mapping, which those releases had not.
    text = re.sub(free + r'|,"mapping":\{.*?"answers":\{.*?\}\}', "", path.read_text("utf-8"))
    return re.sub(r'("p_value"|_bound"):([-\d.e]+)', lambda match: f"{match[1]}:{float(match[2]):.6g}", text)


def reviews(release):
    """The commands that only read, from the first ``list`` to the last report written."""
    outputs = recorded(release, "outputs")
    lines = [line for line, _ in outputs]
    last = max(index for index, line in enumerate(lines) if line.endswith("-o report.md"))
    return dict(outputs[lines.index("list") : last + 1])


@pytest.fixture(autouse=True)
def _own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_every_command_prints_and_stores_what_it_did(release):
    assert_plays_again(release, "outputs", play)
    for path in (FIXTURES / release).glob("*.jsonl"):
        assert masked(Path(path.name)) == masked(path)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "player"), [("planning", play), ("api", call_api), ("python", evaluate)])
@pytest.mark.parametrize("release", RELEASES[1:])
def test_the_planners_the_api_and_python_answer_as_they_did(release, name, player):
    assert_plays_again(release, name, player)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES[1:])
def test_the_pages_of_its_database_keep_their_routes_and_forms(release):
    shutil.copy(FIXTURES / release / "trials.db", ".")
    assert_plays_again(release, "pages", browse)


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_its_database_reads_as_it_did_and_is_not_changed_by_that(release):
    shutil.copy(FIXTURES / release / "trials.db", ".")
    was = reviews(release)
    for line, new in play(was):
        assert_kept(was[line], new, line)
        assert "receipt" not in new or new["receipt"] == was[line]["receipt"]
    for path in (FIXTURES / release / "trials.db", *(FIXTURES / release).glob("*.jsonl")):
        assert Path(path.name).read_bytes() == path.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), TRAILS)
def test_its_trails_restore_and_its_trials_go_on_with_their_receipts_intact(cli, release, name):
    shutil.copy(FIXTURES / release / "trials.db", ".")
    status = reviews(release)[f"status {name}"]
    assert_kept(status, cli("restore", FIXTURES / release / f"{name}.jsonl", "--db", "new.db", "--json"), name)
    for db in ("trials.db", "new.db"):
        assert_kept(status["arms"], cli("note", name, "later", "--db", db, "--json")["arms"], name)
        assert cli("verify", name, "--receipt", status["receipt"], "--db", db, "--json")["ok"]


@pytest.mark.parametrize("release", RELEASES[1:])
def test_its_cached_states_take_entries_and_corrections_as_they_did(release):
    shutil.copy(FIXTURES / release / "trials.db", ".")
    assert_plays_again(release, "later", play)


@pytest.mark.parametrize("release", RELEASES[1:])
def test_named_tuples_keep_the_order_of_their_fields(release):
    present = tuple_fields()
    for name, fields in json.loads((FIXTURES / release / "tuples.json").read_text("utf-8")).items():
        assert present[name][: len(fields)] == fields, name


@pytest.mark.parametrize("release", RELEASES)
def test_every_public_name_parameter_and_option_remains(release):
    surface, present = json.loads((FIXTURES / release / "surface.json").read_text("utf-8")), public_surface()
    for name, parameters in surface.items():
        for key, was in parameters.items():
            # An argument that was required may gain a default: every call that worked still does.
            assert present[name][key] == was or was == [*present[name][key][:1], "none"], (name, key)
        if not name.startswith("trialctl "):
            in_order = [key for key, (kind, _) in parameters.items() if kind == "POSITIONAL_OR_KEYWORD"]
            assert list(present[name])[: len(in_order)] == in_order, name
            assert all(present[name][key][1] != "none" for key in present[name].keys() - parameters), name
