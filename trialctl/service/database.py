"""A database of trials."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from trialctl.core.design import Design
from trialctl.core.errors import IdInUse, StateError, TrialError
from trialctl.core.events import Created, to_fields
from trialctl.core.header import Header
from trialctl.core.machine import Machine
from trialctl.core.messages import message
from trialctl.core.text import clean_name, name_key, quoted
from trialctl.core.trail import ORIGIN, to_json
from trialctl.progress import Progress, unwatched
from trialctl.service.ledger import StoredLedger, clean_id, find_trial, stamp_now
from trialctl.service.operators import operator_name
from trialctl.service.record import Rights, require
from trialctl.service.snapshot import Snapshot
from trialctl.service.trial import Trial
from trialctl.store.base import Store
from trialctl.store.locations import DEFAULT_FILE, Location, open_store
from trialctl.store.records import TrialRow
from trialctl.wording.status import Status, status_of


def connect(
    location: Location | None = None, *, create: bool = False, operator: str | None = None, timeout: float | None = None
) -> Database:
    """Open a database of trials.

    Parameters
    ----------
    location
        A SQLite file, a folder with a ``trials.db``, or a PostgreSQL URL. Defaults to TRIALCTL_DB, then ``trials.db``.
    create
        Create the database if there is none.
    operator
        The name recorded with each event. Defaults to TRIALCTL_OPERATOR, then the login name.
    timeout
        The seconds to wait for another writer. Defaults to TRIALCTL_TIMEOUT, then 30.

    Returns
    -------
    Database
        Close it, or use it in a ``with`` block.
    """
    operator = operator_name(operator)
    if location is None:
        location = os.environ.get("TRIALCTL_DB") or DEFAULT_FILE
    return Database(open_store(location, create=create, timeout=timeout), operator)


class Database:
    """An open database, safe to share between threads. Close it, or use it in a ``with`` block."""

    def __init__(self, store: Store, operator: str, rights: Rights = None) -> None:
        self.operator = operator
        self._store, self._rights = store, rights

    def __enter__(self) -> Database:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Database({self._store.label})"

    def close(self) -> None:
        self._store.close()

    def acting_as(self, operator: str, rights: Iterable[str] | None = None) -> Database:
        """A database that shares this one's connections, and records another operator's name in the trail.

        Parameters
        ----------
        rights
            Refuse a write unless it needs one of these: 'enter', 'manage', 'sign' or 'administer'.
        """
        return Database(self._store, operator_name(operator), self._rights if rights is None else frozenset(rights))

    def create(self, name: str, *, arms: Sequence[str], design: Design, id: str | None = None) -> Trial:
        """Start a trial.

        Parameters
        ----------
        arms
            Two names. The first is the arm that may last longer.
        id
            A name for this request. Repeating it with the same arms and design returns the trial that it created.
        """
        return self._create(name, arms, design, id)[0]

    def _create(self, name: str, arms: Sequence[str], design: Design, id: str | None) -> tuple[Trial, bool]:
        """The trial, and whether this id had created it before."""
        require(self._rights, "administer")
        header = Header.checked(name, arms, design)
        created = header.event()._replace(id=clean_id(id))
        with self._store.writing() as records:
            if taken := records.find(name_key(header.trial)):
                if created.id and records.entry_ids(taken.id, created.id):
                    return self._created_before(taken, created), True
                raise StateError(
                    "There is already a trial {trial!r}. Choose another name.", code="trial_exists", trial=taken.name
                )
            stored, stamp = to_json(to_fields(created)), stamp_now(self.operator)
            trial_id = records.insert(header.trial, name_key(header.trial), stored)
            ledger = StoredLedger(records, trial_id, stored, Machine(header, stamp), ORIGIN, stamp)
            ledger.record([created])
            ledger.finish()
        return self._handle(header.trial), False

    def _handle(self, name: str) -> Trial:
        return Trial(self._store, name, self.operator, self._rights)

    def _created_before(self, row: TrialRow, asked: Created) -> Trial:
        stored = json.loads(row.header)
        if [stored.get(key) for key in ("id", "arms", "design")] != [asked.id, asked.arms, asked.design]:
            raise IdInUse(
                "The id {id!r} is already used for something else in trial {trial!r}.",
                code="id_in_use",
                id=asked.id,
                trial=row.name,
            )
        return self._handle(row.name)

    def trial(self, name: str) -> Trial:
        """The trial of this name, whatever its letter case or Unicode normal form."""
        with self._store.reading() as records:
            return self._handle(find_trial(records, clean_name(name, "trial name")).name)

    def trials(
        self, *, names: Iterable[str] | None = None, on_damage: Callable[[str], object] | None = None
    ) -> list[Status]:
        """The status of every trial that can be read, oldest first.

        Parameters
        ----------
        names
            List only these trials.
        on_damage
            Called with a sentence on each damaged trial. By default that is a warning of the ``trialctl`` logger.
        """
        keys = None if names is None else set(map(name_key, names))
        with self._store.reading() as records:
            snapshots = [Snapshot(self._store, row) for row in records.all() if keys is None or row.name_key in keys]
        tell, found = on_damage or _warn, []
        for snapshot in snapshots:
            name = quoted(snapshot.row.name)
            try:
                machine, _, unreadable = snapshot.state()
            except TrialError as error:
                tell(message("Trial {trial!r} is left out. {cause}", trial=snapshot.row.name, cause=error.message))
                continue
            if unreadable:
                tell(f"The stored state of trial {name} is damaged, so its trail was read. The next write mends it.")
            found.append(status_of(machine, snapshot.row.head))
        return found

    def restore(
        self, path: str | os.PathLike[str], *, receipt: str | None = None, progress: Progress = unwatched
    ) -> Trial:
        """Verify an exported trail, then store it with every hash intact. Nothing is overwritten.

        Parameters
        ----------
        receipt
            A receipt that was kept elsewhere, which the trail must contain.
        """
        from trialctl.service.restore import CheckedTrail

        require(self._rights, "administer")
        return self.trial(CheckedTrail(path, receipt, progress).store_in(self._store, progress))

    def backup(self, path: str | os.PathLike[str], *, progress: Progress = unwatched) -> dict[str, str]:
        """Copy everything to a new SQLite file, even while others write. Returns each trial's receipt in the copy."""
        from trialctl.service.restore import back_up

        return back_up(self._store, path, progress)


def store_of(database: Database) -> Store:
    """A database's store. This is no method, so that it stays out of the public API."""
    return database._store


def create_trial(database: Database, name: str, arms: Sequence[str], design: Design, id: str | None) -> Status:
    """As ``Database.create``, but with a status that says whether the request was ``repeated``."""
    trial, repeated = database._create(name, arms, design, id)
    return replace(trial.status(), repeated=repeated)


def _warn(text: str) -> None:
    import logging

    logging.getLogger("trialctl").warning(text)
