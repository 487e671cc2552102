"""Which of a file's rows a trial holds already: by their ids, or by their place in an earlier import."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Protocol

from trialctl.core.errors import StateError
from trialctl.core.events import Added, Corrected, Event, FileImported, Voided
from trialctl.core.history import History
from trialctl.core.messages import Command, Option, message
from trialctl.core.text import counted, quoted
from trialctl.core.values import mark, plain, read_digits
from trialctl.imports.coincidence import beyond_chance
from trialctl.imports.holdings import Holdings, Run, Spans, Stored, spans_of
from trialctl.imports.id_forms import plain_id
from trialctl.imports.ids import IdMatch, Slot, bare_id
from trialctl.imports.likeness import Likeness
from trialctl.imports.observations import Found, Observations
from trialctl.imports.repeats import Match, Matcher
from trialctl.imports.resemblance import CERTAIN
from trialctl.imports.unknown_ids import UnknownIds

# Beyond so many comparisons, it is quicker to match the file again.
_FEW = 10_000


class Matched(Protocol):
    """What storing a file needs of a ``Recognition``."""

    name: str
    digest: str
    observations: Observations
    keyed: bool
    keys: dict[Slot, str]
    fresh: list[tuple[Found, int]]

    @property
    def known(self) -> Sized: ...

    def void_and_moved(self) -> tuple[int, int]: ...

    def spans(self, entered: Mapping[str, int]) -> dict[str, Spans]: ...

    def stands_after(self, events: Iterable[Event]) -> bool: ...


class Recognition:
    """A file held against a trial. By (arm, index), ``known`` gives the stored value of each known row, and ``keys``
    the id that each row is stored under. ``fresh`` holds the new rows in file order, each with its index.

    A caller that knows which rows are stored gives the positions of each arm's ``leading`` rows. Only an id can then
    show another row to be stored.
    """

    def __init__(
        self,
        name: str,
        digest: str,
        observations: Observations,
        history: History,
        repeat: str | None,
        leading: Mapping[str, Sequence[int]] | None = None,
    ) -> None:
        self.name, self.digest, self.observations = name, digest, observations
        self.rows = observations.by_arm()
        self.keyed = observations.found[0].id is not None
        self._continues = repeat == "continues"
        self._holdings = Holdings(history)
        self._matcher = Matcher(self._holdings, self.rows)
        ids = IdMatch(self._holdings, self._matcher, repeat) if self.keyed else None
        self.keys: dict[Slot, str] = ids.keys if ids else {}
        self.known: dict[Slot, Stored] = ids.known if ids else {}
        for arm, positions in (leading or {}).items():
            self.known |= {(arm, index): self._holdings.at(arm, each) for index, each in enumerate(positions)}
        if leading is None and repeat != "new" and len(self.known) < len(observations.found):
            # Even a file with ids may start with rows that once came in without them.
            self.known = self._match_rows() | self.known
            if ids and len(self.known) < len(observations.found):
                self._match_lost_ids(ids)
                self._match_unknown_ids()
            elif not self.known:
                self._require_unlike_entries()
        seen = dict.fromkeys(self.rows, 0)
        self.fresh: list[tuple[Found, int]] = []
        for each in observations.found:
            if (each.arm, seen[each.arm]) not in self.known:
                self.fresh.append((each, seen[each.arm]))
            seen[each.arm] += 1

    def void_and_moved(self) -> tuple[int, int]:
        """How many of the known rows are out of the trial, and how many count under the other arm."""
        void = moved = 0
        for stored in self.known.values():
            last = stored
            while last.void and last.place in self._holdings.copies:
                last = self._holdings.copies[last.place]
            void, moved = void + last.void, moved + (not last.void and last.arm != stored.arm)
        return void, moved

    def spans(self, entered: Mapping[str, int]) -> dict[str, Spans]:
        """Where each arm's rows stand, once the new ones follow the values ``entered``."""
        last, places = dict(entered), {slot: stored.position for slot, stored in self.known.items()}
        for each, index in self.fresh:
            places[each.arm, index] = last[each.arm] = last[each.arm] + 1
        return {arm: spans_of(places[arm, index] for index in range(len(rows))) for arm, rows in self.rows.items()}

    def stands_after(self, events: Iterable[Event]) -> bool:
        """Whether these later events leave the new rows new: they are at most entries unlike any of them."""
        added = []
        for event in events:
            if isinstance(event, FileImported | Corrected | Voided):
                return False
            if isinstance(event, Added):
                added.append(event)
                if len(added) * len(self.fresh) > _FEW:
                    return False
        for event in added:
            number, censored = read_digits(event.value), bool(event.censored)
            stored = Stored(event.arm, event.position, (number,), (censored,), False, None, event.id, 0)
            ids = {plain_id(event.id), plain_id(bare_id(stored))} if event.id else set()
            for row, index in self.fresh:
                if ids and row.id and ids & {plain_id(row.id), plain_id(self.keys[row.arm, index])}:
                    return False
                if row.arm == event.arm and self._matcher.likeness(row, stored):
                    return False
        return True

    def _match_lost_ids(self, ids: IdMatch) -> None:
        """Rows whose ids are unknown, but whose values and what is left of their ids say that they are stored."""
        doubts = {slot: (row, stored) for slot, row, stored in ids.damaged(self.known)}
        taken = {each.place for each in self.known.values()}
        matches = self._matcher.imports([run for run in self._holdings.imports if run.keyed], search=False)
        if best := _best([each for each in matches if each.size >= CERTAIN and not each.conflict]):
            in_order = {
                (arm, index): (self.rows[arm][index], stored)
                for arm, positions in best.positions().items()
                for index, stored in enumerate(self._holdings.at(arm, position) for position in positions)
                if (arm, index) not in self.known and stored.id and stored.place not in taken
            }
            used = {stored.place for _, stored in in_order.values()}
            doubts = {slot: pair for slot, pair in doubts.items() if pair[1].place not in used} | in_order
        if doubts and not self._continues:
            row, stored = min(doubts.values(), key=lambda pair: pair[0].row)
            raise self._question(
                f"has {counted(len(doubts), 'stored value')} under ids that may have been changed on the way (row "
                f"{row.row} has {quoted(row.id)} for {quoted(bare_id(stored))})"
            )
        self.known |= {slot: stored for slot, (_, stored) in doubts.items()}

    def _match_unknown_ids(self) -> None:
        """New ids do not make rows new. A file may repeat several runs, so each answer is followed by another look."""
        while len(self.known) < len(self.observations.found):
            suspects = list(UnknownIds(self._holdings, self._matcher, self.known).suspects(continues=self._continues))
            suspects = [each for each in suspects if each.settled] or suspects
            best = _best([each.match for each in suspects])
            if best is None:
                return
            if best.kind == "changed":
                raise self._changed(best)
            _, pairs, settled = next(each for each in suspects if each.match is best)
            if not (settled or self._continues):
                raise self._question(f"has, under new ids, {counted(len(pairs), 'value')} matching {best.run.label}")
            self.known |= {slot: stored for slot, (_, stored) in pairs.items()}

    def _require_unlike_entries(self) -> None:
        """A file may be the entries made by hand, with one of the first mended or left out."""
        for found in self._matcher.later_runs():
            if found.kind == "changed" and not found.run.sure and found.run.size >= CERTAIN:
                arms = [(self._holdings.of(found.run, arm), rows) for arm, rows in self.rows.items()]
                if beyond_chance(arms, len(self._holdings.imports) + 1):
                    raise self._changed(found)

    def _match_rows(self) -> dict[Slot, Stored]:
        runs = [run for run in self._holdings.imports if not (self.keyed and run.keyed)]
        matcher, indexes = self._matcher, {arm: list(range(len(rows))) for arm, rows in self.rows.items()}
        matches = matcher.imports(runs)
        # A row that shows a moved value under its right arm is set aside, and the rest are matched without it.
        moved: dict[Slot, Stored] = {}
        while runs and (shown := self._moved_row(matcher, matches, moved)):
            index, copy = shown
            moved[copy.arm, indexes[copy.arm].pop(index)] = copy
            matcher = Matcher(self._holdings, {arm: [self.rows[arm][i] for i in indexes[arm]] for arm in indexes})
            matches = matcher.imports(runs)
        best = self._choose(matcher, matches + ([] if self.keyed else matcher.later_runs()), runs)
        return moved | {
            (arm, index): self._holdings.at(arm, position)
            for arm, positions in (best.positions() if best else {}).items()
            for index, position in zip(indexes[arm], positions, strict=False)
        }

    def _moved_row(
        self, matcher: Matcher, matches: list[Match], aside: dict[Slot, Stored]
    ) -> tuple[int, Stored] | None:
        """A row, beyond those that repeat an import, that has the value of a copy made by a move."""
        if not self._holdings.copies:
            return None
        best = _best([each for each in matches if each.kind != "other"])
        matched = {stored.place for _, stored in matcher.pairs(best)} if best else set()
        taken = matched | {each.place for each in aside.values()}
        for place, copy in self._holdings.copies.items():
            origin, rows = self._holdings.at(*place), matcher.rows.get(copy.arm, ())
            homes = [each.run for each in matches if each.run.holds(origin)]
            unmended = best and place in matched and not best.arms[origin.arm].left
            if not homes or unmended or copy.place in taken or (copy.void and copy.place in self._holdings.copies):
                continue
            sure = bool(best and any(best.run.begins(home) for home in homes))
            # Among coarse values an equal one will turn up, so only the next import for that arm is doubted.
            passed = any(each.run.seq > copy.seq and copy.arm in each.run.spans for each in matches)
            if passed and not sure and self._holdings.is_coarse(copy.arm):
                continue
            aligned = best.arms.get(copy.arm) if best else None
            start = aligned.size if aligned else 0
            end = start + 1 if not best or (aligned and aligned.left) else len(rows)
            for index, row in enumerate(rows[start:end], start):
                if matcher.likeness(row, copy) is Likeness.SAME:
                    if not (sure or self._continues):
                        raise self._question(f"has in row {row.row} the value that was moved to {quoted(copy.arm)}")
                    return index, copy
        return None

    def _choose(self, matcher: Matcher, matches: list[Match], runs: list[Run]) -> Match | None:
        """The match that says which rows are stored, if there is one and it is beyond doubt."""
        best = _best([each for each in matches if _counts(each, self._continues)])
        if best is None:
            if self.known:
                return None
            clash = next((each for each in reversed(matches) if each.conflict and each.run.sure), None)
            if self._continues and clash:
                raise self._changed(clash)
            if not self._continues and any(run.sha256 == self.digest for run in runs):
                raise self._question("is the very file imported before, then read for another arm or in another way")
            return None
        # The file may repeat all of an early stage of itself, and differ in what a later stage added.
        aged = [each for each in matches if each.aged and each.run.sha256 and best.run.begins(each.run)]
        if aged:
            raise self._changed(aged[-1])
        if best.kind == "changed":
            raise self._changed(best)
        if best.kind == "whole":
            self._require_nothing_later(matcher, best, runs)
        if self._continues:
            return best
        run, values = best.run, counted(best.size, "value")
        if run.withdrawn and best.size < min(run.size, sum(map(len, matcher.rows.values()))):
            raise self._mended(matcher, best)
        if best.rounded:
            row, stored = best.rounded
            raise self._question(
                f"starts with {values} matching {run.label} but for rounding (row {row.row} has {row.value.marked} "
                f"for {stored.shown})"
            )
        repeated = best.kind == "whole" or (run.sha256 == self.digest and best.conflict is None)
        if repeated and run.sure and (best.size if run.sha256 == self.digest else matcher.evidence(best)) >= CERTAIN:
            return best
        how = "all" if best.kind == "whole" else "only part"
        raise self._question(f"starts with {values} matching {how} of {run.label}{' (void)' * run.withdrawn}")

    def _require_nothing_later(self, matcher: Matcher, best: Match, runs: list[Run]) -> None:
        """The rows after the match must not repeat yet another import."""
        taken = {arm: set(positions) for arm, positions in best.positions().items()}
        rest = Matcher(self._holdings, {arm: rows[len(taken.get(arm, ())) :] for arm, rows in matcher.rows.items()})
        apart = [
            run
            for run in (runs if rest.rows else ())
            if all(taken[arm].isdisjoint(range(a, b + 1)) for arm in taken for a, b in run.spans.get(arm, ()))
        ]
        for found in rest.imports(apart):
            if found.kind != "other" and found.size >= CERTAIN:
                raise StateError(
                    "{file!r} continues one earlier import, and then repeats {earlier}. Import the new rows from a "
                    "file of their own.",
                    code="repeats_two_imports",
                    file=self.name,
                    earlier=found.run.label,
                )

    def _question(self, finding: str) -> StateError:
        return StateError(
            "{file!r} {finding}, so it is unclear whether those rows are stored already. {continues:Add} if they are, "
            "or {new} if all are new observations ({correct} and {void} change stored ones).",
            code="ambiguous_repeat",
            file=self.name,
            finding=finding,
            continues=Option("continues"),
            new=Option("new"),
            correct=Command("correct"),
            void=Command("void"),
        )

    def _mended(self, matcher: Matcher, found: Match) -> StateError:
        void = sum(stored.void for _, stored in matcher.pairs(found))
        afresh = message(", or {new} to store all its rows afresh", new=Option("new")) if void == found.size else ""
        return StateError(
            "{file!r} repeats {count} of {earlier} and then differs, so only part of it would count. {continues:Add} "
            "to store the rest{afresh}. {correct} brings a void value back.",
            code="repeats_void_values",
            file=self.name,
            count=counted(void, "void value"),
            earlier=found.run.label,
            afresh=afresh,
            continues=Option("continues"),
            correct=Command("correct"),
        )

    def _changed(self, found: Match) -> StateError:
        assert found.conflict is not None
        row, stored = found.conflict
        ran_on = " A unit that has since failed, or run on, keeps its position." * (found.aged or stored.censored[-1])
        return StateError(
            "{file!r} has changed since {earlier}: row {row} has {value}, where position {position} of {stored_arm!r} "
            "is {stored}.{ran_on} Use {correct} or {void} and import it again ({continues} needs the earlier rows to "
            "agree), or {new:add} if all its rows are new.",
            code="file_changed",
            file=self.name,
            earlier=found.run.label,
            row=row.row,
            value=mark(plain(row.value.number), row.value.censored),
            position=stored.position,
            stored_arm=stored.arm,
            stored=stored.shown,
            ran_on=ran_on,
            correct=Command("correct"),
            void=Command("void"),
            continues=Option("continues"),
            new=Option("new"),
        )


def _best(matches: Sequence[Match]) -> Match | None:
    """The longest wins, so that a file changed near its end is not taken to continue an older, shorter one."""

    def rank(found: Match) -> tuple[int, ...]:
        run = found.run
        return found.size, found.kind == "whole", not found.rounded, run.sure, bool(run.sha256), not run.withdrawn

    return max(matches, key=rank, default=None)


def _counts(found: Match, continues: bool) -> bool:
    """Values that did not come as one file are held against this one only on a match too long for chance."""
    if found.run.sha256 is None and found.size < CERTAIN:
        return found.run.size >= CERTAIN if found.aged else continues and found.kind == "whole"
    return found.kind != "other"
