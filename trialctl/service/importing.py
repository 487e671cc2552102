"""Values from a file into a trial: all the new rows or none, and no row twice."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from hashlib import sha256
from itertools import groupby
from typing import Any, NamedTuple

from trialctl.core import repeats
from trialctl.core.errors import InputError, StateError
from trialctl.core.history import History, Observation
from trialctl.core.machine import Machine
from trialctl.core.progress import Progress
from trialctl.core.repeats import CERTAIN, Incoming, Match, Stored
from trialctl.core.status import Status, status_of
from trialctl.core.text import counted, quoted, visible
from trialctl.core.trail import Event, Stamp
from trialctl.core.values import plain
from trialctl.core.words import PHASES
from trialctl.readers.observations import Found, Observations, read_observations
from trialctl.readers.settings import Reading
from trialctl.readers.sources import Source
from trialctl.service.exporting import history_of
from trialctl.service.ledger import load_machine, parse_events
from trialctl.service.trial import Trial


@dataclass(frozen=True)
class Imported:
    """What an import did, or in a ``dry_run`` would do.

    ``added`` counts the new values of each arm, and ``known`` the rows that were already stored. ``reading`` says how
    the file was read. In a dry run, ``status`` has the arms as they would be, but never a decision not yet taken.
    """

    status: Status
    file: str
    sha256: str
    reading: list[str]
    added: dict[str, int]
    known: int
    dry_run: bool
    decides: bool

    def summary(self) -> list[str]:
        """What happened, in sentences."""
        added = " and ".join(
            f"{counted(count, 'value')} for {quoted(arm)}" for arm, count in self.added.items() if count
        )
        known = f" {counted(self.known, 'value was', 'values were')} stored already." if self.known else ""
        said = [f"{'Would store' if self.dry_run else 'Stored'} {added or 'nothing new'}.{known}"]
        if self.dry_run:
            said += [f"{quoted(arm.name)} would be at n = {arm.n:,} ({PHASES[arm.phase]})." for arm in self.status.arms]
            said += ["Both arms would stop, and the decision would be taken."] if self.decides else []
            said.append("This was a dry run, and nothing was stored.")
        return said

    def to_dict(self) -> dict[str, Any]:
        return self.status.to_dict() | {"import": {key: value for key, value in vars(self).items() if key != "status"}}


class _Earlier(NamedTuple):
    """A run of stored values that a file might repeat. ``sure`` if imports alone put it there."""

    label: str
    values: dict[str, list[Stored]]
    sha256: str | None
    sure: bool


def import_source(
    trial: Trial, source: Source, reading: Reading, repeat: str | None, dry_run: bool, progress: Progress
) -> Imported:
    if repeat not in (None, "continues", "new"):
        raise InputError(f"repeat must be 'continues' or 'new', not {quoted(repeat)}.")
    # Read before the lock is taken, so that others wait only for the writing.
    observations = read_observations(source, reading, trial._machine().header.arms, progress)
    digest = sha256(source.data).hexdigest()
    if dry_run:
        snapshot = trial._snapshot()
        machine, before = load_machine(snapshot.row), snapshot.status()
        job = _Job(visible(source.name), digest, observations, history_of(snapshot), repeat)
        news = [event for event in job.feed(machine, Stamp("", "")) if event["type"] == "phase"]
        decides = machine.decision is not None and before.decision is None
        if decides:
            machine.state, machine.decision = before.state, None
        after = status_of(machine, snapshot.row.head, tuple(news))
        arms = [arm._replace(last_entry=old.last_entry) for arm, old in zip(after.arms, before.arms, strict=True)]
        return job.result(replace(after, arms=(arms[0], arms[1])), dry_run=True, decides=decides)
    with trial._ledger() as ledger:
        history = History.of(parse_events(ledger.lines(), trial.name))
        job = _Job(visible(source.name), digest, observations, history, repeat)
        for count, event in enumerate(job.feed(ledger.machine, ledger.stamp)):
            ledger.record([event])
            if not count % 10_000:
                progress(
                    sum(ledger.machine.entered), sum(len(arm.observations) for arm in history.arms) + len(job.fresh)
                )
        status = ledger.finish()
    return job.result(status, dry_run=False, decides=any(event["type"] == "decision" for event in status.events))


class _Job:
    """Works out which of a file's rows are new. ``positions`` says where each of the others is stored, by arm."""

    def __init__(
        self, name: str, digest: str, observations: Observations, history: History, repeat: str | None
    ) -> None:
        self.name, self.digest, self.observations, self.history = name, digest, observations, history
        self.rows = observations.by_arm()
        self.keyed = observations.found[0].id is not None
        self.stored = {arm.name: [_stored(each) for each in arm.observations] for arm in history.arms}
        self.keys: dict[tuple[str, int], str] = {}
        self.positions: dict[tuple[str, int], int] = {}
        if self.keyed:
            self._match_ids()
        if repeat != "new":
            # A known id shows that the file continues, even where its first rows came in without ids.
            known = self._match_rows(repeat == "continues" or bool(self.positions), optional=bool(self.positions))
            self.positions |= {(arm, i): position for arm, places in known.items() for i, position in enumerate(places)}
        seen = dict.fromkeys(self.rows, 0)
        self.fresh: list[tuple[Found, int]] = []
        for each in observations.found:
            if (each.arm, seen[each.arm]) not in self.positions:
                self.fresh.append((each, seen[each.arm]))
            seen[each.arm] += 1

    def feed(self, machine: Machine, stamp: Stamp) -> Iterable[Event]:
        if not self.fresh:
            return
        entered, places = dict(zip(machine.header.arms, machine.entered, strict=True)), dict(self.positions)
        for each, index in self.fresh:
            places[each.arm, index] = entered[each.arm] = entered[each.arm] + 1
        spans = {arm: _spans(places[arm, index] for index in range(len(rows))) for arm, rows in self.rows.items()}
        reading = {"notes": self.observations.notes, "ids": self.keyed, "added": len(self.fresh), "positions": spans}
        yield from machine.imported(self.name, self.digest, reading)
        for each, index in self.fresh:
            given = {"observed_at": each.observed_at, "note": each.note, "id": self.keys.get((each.arm, index))}
            details = {key: detail for key, detail in given.items() if detail is not None} | {"row": each.row}
            yield from machine.add(machine.header.arms.index(each.arm), each.value, stamp, details)

    def result(self, status: Status, *, dry_run: bool, decides: bool) -> Imported:
        added = {arm.name: sum(each.arm == arm.name for each, _ in self.fresh) for arm in status.arms}
        return Imported(
            status, self.name, self.digest, self.observations.notes, added, len(self.positions), dry_run, decides
        )

    def _used_ids(self) -> dict[str, list[tuple[str, Stored]]]:
        used: dict[str, list[tuple[str, Stored]]] = {}
        for arm in self.history.arms:
            for each, stored in zip(arm.observations, self.stored[arm.name], strict=True):
                if each.id is not None:
                    used.setdefault(each.id, []).append((arm.name, stored))
        return used

    def _match_ids(self) -> None:
        used = self._used_ids()
        rows_of: dict[tuple[str, str | None], int] = {}
        for each in self.observations.found:
            if rows_of.setdefault((each.arm, each.id), each.row) != each.row:
                raise InputError(
                    f"Rows {rows_of[each.arm, each.id]} and {each.row} have the same id, {quoted(each.id)}. "
                    "Give each its own, or add --id-column none."
                )
        owners = {key: entry[0][0] for key, entry in used.items()}
        for arm, rows in self.rows.items():
            for index, each in enumerate(rows):
                key = each.id or ""
                # A file may number each arm from 1, or give one id to a row of two values.
                if (qualified := f"{key} ({arm})") in used or (
                    owners.setdefault(key, arm) != arm and (owners[key], key) in rows_of
                ):
                    key = qualified
                self.keys[arm, index] = key
                if key in used:
                    (its_arm, stored), *more = used[key]
                    if more or its_arm != arm or each.value.number not in stored.numbers:
                        raise StateError(
                            f"Row {each.row} gives the id {quoted(each.id)} the value {each.value.digits} for "
                            f"{quoted(arm)}, but that id is stored with {plain(stored.numbers[-1])} at position "
                            f"{stored.position} of {quoted(its_arm)}. Change a value with 'trialctl correct'; if the "
                            "ids start again in this file, add --id-column none."
                        )
                    self.positions[arm, index] = stored.position

    def _match_rows(self, continues: bool, optional: bool = False) -> dict[str, list[int]]:
        rows = {
            arm: [Incoming(f.row, f.value.number, f.observed_at) for f in found] for arm, found in self.rows.items()
        }
        runs = self._earlier_runs()
        matches = [(run, repeats.match(run.values, rows)) for run in runs]
        related = [(run, found) for run, found in matches if _counts(run, found, continues)]
        if not related:
            if optional:
                return {}
            if continues and (
                clash := next(((run, m) for run, m in reversed(matches) if m.conflict and run.sure), None)
            ):
                raise self._changed(*clash)
            if not continues and any(run.sha256 == self.digest for run in runs):
                raise self._question("is the very file imported before, then read for another arm or in another way")
            return {}
        # The longest match wins, so that a file changed near its end is not taken to continue an older, shorter one.
        run, best = max(related, key=lambda pair: (pair[1].size, pair[1].kind == "whole", pair[0].sure))
        if best.kind == "whole":
            rest = {arm: found[len(best.positions.get(arm, ())) :] for arm, found in rows.items()}
            self._require_nothing_later(best, {arm: found for arm, found in rest.items() if found}, runs)
        if best.kind == "changed":
            raise self._changed(run, best)
        repeated = best.kind == "whole" or (run.sha256 == self.digest and best.conflict is None)
        if continues or (repeated and run.sure and best.size >= CERTAIN):
            return best.positions
        how = "all" if best.kind == "whole" else "only part"
        raise self._question(f"starts with {counted(best.size, 'value')} matching {how} of {run.label}")

    def _require_nothing_later(self, best: Match, rest: dict[str, list[Incoming]], runs: list[_Earlier]) -> None:
        """The rows after the match must not repeat yet another import."""
        taken = {(arm, position) for arm, places in best.positions.items() for position in places}
        for run in runs if rest else ():
            if run.sha256 and not any(
                (arm, each.position) in taken for arm, values in run.values.items() for each in values
            ):
                found = repeats.match(run.values, rest)
                if found.kind != "other" and found.size >= CERTAIN:
                    raise StateError(
                        f"{quoted(self.name)} continues one earlier import, and then repeats {run.label}. "
                        "Import the new rows from a file of their own."
                    )

    def _earlier_runs(self) -> list[_Earlier]:
        """Each import; and, for a file that gathers several or follows entries by hand, all that came after it."""
        runs = []
        imports = [event for event in self.history.others if event["type"] == "imported"]
        by_file: set[tuple[str, int]] = set()
        for event in imports:
            spans = event["reading"].get("positions", {})
            values = {
                arm: [each for a, b in spans.get(arm, ()) for each in stored[a - 1 : b]]
                for arm, stored in self.stored.items()
            }
            by_file.update((arm, each.position) for arm in values for each in values[arm])
            if not (self.keyed and event["reading"].get("ids")):
                runs.append(_Earlier(f"the import of {quoted(event['file'])}", values, event["sha256"], True))
        for since in () if self.keyed else (0, *(event["seq"] for event in imports)):
            values = {
                arm.name: [
                    s for each, s in zip(arm.observations, self.stored[arm.name], strict=True) if each.seq > since
                ]
                for arm in self.history.arms
            }
            if any(
                values.get(arm) and rows[0].value.number in values[arm][0].numbers for arm, rows in self.rows.items()
            ):
                sure = all((arm, each.position) in by_file for arm in self.rows for each in values[arm])
                runs.append(_Earlier("the values already in the trial", values, None, sure))
        return runs

    def _question(self, finding: str) -> StateError:
        return StateError(
            f"{quoted(self.name)} {finding}, so it is unclear whether those rows are stored already. Add --continues "
            "if they are, or --new if all are new observations ('trialctl correct' and 'void' change stored ones)."
        )

    def _changed(self, run: _Earlier, found: Match) -> StateError:
        assert found.conflict is not None
        arm, row, stored = found.conflict
        return StateError(
            f"{quoted(self.name)} has changed since {run.label}: row {row.row} has {plain(row.number)}, where position "
            f"{stored.position} of {quoted(arm)} is {plain(stored.numbers[-1])}. Use 'trialctl correct' or 'void' and "
            "import it again (--continues needs the earlier rows to agree), or add --new if all its rows are new."
        )


def _counts(run: _Earlier, found: Match, continues: bool) -> bool:
    """Values that did not come as one file are held against this one only on a match too long for chance."""
    if run.sha256 is None and found.size < CERTAIN:
        return continues and found.kind == "whole"
    return found.kind != "other"


def _stored(each: Observation) -> Stored:
    digits = [each.changes[0].old if each.changes else each.value, *(change.new for change in each.changes)]
    return Stored(each.position, tuple(Decimal(text) for text in digits if text), each.value is None, each.observed_at)


def _spans(positions: Iterable[int]) -> Sequence[list[int]]:
    """Runs of consecutive positions, each as its first and last."""
    runs = (
        [position for _, position in run] for _, run in groupby(enumerate(positions), lambda pair: pair[1] - pair[0])
    )
    return [[run[0], run[-1]] for run in runs]
