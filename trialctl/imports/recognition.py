"""Which of a file's rows a trial holds already: by their ids, or by their place in an earlier import."""

from decimal import Decimal
from typing import NamedTuple

from trialctl.core.errors import InputError, StateError
from trialctl.core.history import History, Observation
from trialctl.core.text import counted, quoted
from trialctl.core.values import plain
from trialctl.imports import repeats
from trialctl.imports.observations import Found, Observations
from trialctl.imports.repeats import CERTAIN, Incoming, Match, Stored


class _Earlier(NamedTuple):
    """A run of stored values that a file might repeat. ``sure`` if imports alone put it there."""

    label: str
    values: dict[str, list[Stored]]
    sha256: str | None
    sure: bool


class Recognition:
    """A file held against a trial. By (arm, index), ``positions`` says where each known row is stored, and ``keys``
    the id that each row is stored under. ``fresh`` holds the new rows in file order, each with its index."""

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
            # Even a file with ids may start with rows that once came in without them.
            known = self._match_rows(repeat == "continues")
            self.positions |= {(arm, i): position for arm, places in known.items() for i, position in enumerate(places)}
        seen = dict.fromkeys(self.rows, 0)
        self.fresh: list[tuple[Found, int]] = []
        for each in observations.found:
            if (each.arm, seen[each.arm]) not in self.positions:
                self.fresh.append((each, seen[each.arm]))
            seen[each.arm] += 1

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

    def _match_rows(self, continues: bool) -> dict[str, list[int]]:
        rows = {
            arm: [Incoming(f.row, f.value.number, f.observed_at) for f in found] for arm, found in self.rows.items()
        }
        runs = self._earlier_runs()
        matches = [(run, repeats.match(run.values, rows)) for run in runs]
        related = [(run, found) for run, found in matches if _counts(run, found, continues)]
        if not related:
            if self.positions:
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
        imports = self.history.imports()
        by_file: set[tuple[str, int]] = set()
        for _, event in imports:
            spans = event.reading.get("positions", {})
            values = {
                arm: [each for a, b in spans.get(arm, ()) for each in stored[a - 1 : b]]
                for arm, stored in self.stored.items()
            }
            by_file.update((arm, each.position) for arm in values for each in values[arm])
            if not (self.keyed and event.reading.get("ids")):
                runs.append(_Earlier(f"the import of {quoted(event.file)}", values, event.sha256, True))
        for since in () if self.keyed else (0, *(seq for seq, _ in imports)):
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
