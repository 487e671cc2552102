"""Trials brought into a database from a trail, and whole databases copied out."""

import os
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from tempfile import SpooledTemporaryFile

from trialctl.core.audit import Audit
from trialctl.core.errors import StateError, StorageError
from trialctl.core.events import to_fields
from trialctl.core.messages import Option
from trialctl.core.text import name_key
from trialctl.core.trail import to_json
from trialctl.progress import Progress
from trialctl.service.ledger import PAGE
from trialctl.service.state import stored_state
from trialctl.service.trail_files import trail_lines
from trialctl.service.verification import parse_receipt, passed
from trialctl.store.base import Store
from trialctl.store.copies import copy_database


class CheckedTrail:
    """An exported trail that has passed. Its lines are set aside, so what is stored is what was checked."""

    def __init__(self, path: str | os.PathLike[str], receipt: str | None, progress: Progress) -> None:
        kept = parse_receipt(receipt)
        self._spool = SpooledTemporaryFile(max_size=1 << 23)  # noqa: SIM115 (closed by store_in)
        try:
            self._audit = Audit(self._set_aside(trail_lines(Path(path), progress)), kept)
        except BaseException:
            self._spool.close()
            raise
        self.verification = passed(self._audit, kept)

    def store_in(self, store: Store, progress: Progress) -> str:
        audit = self._audit
        name, header = audit.machine.header.trial, to_json(to_fields(audit.created))
        with closing(self._spool) as spool, store.writing() as records:
            if taken := records.find(name_key(name)):
                raise StateError(
                    "There is already a trial {trial!r}, and nothing is overwritten. Restore into another database "
                    "with {db}.",
                    code="trial_exists",
                    trial=taken.name,
                    db=Option("db"),
                )
            trial_id = records.insert(name, name_key(name), header)
            spool.seek(0)
            for first in range(1, audit.head.seq + 1, PAGE):
                records.append(trial_id, first, [line[:-1].decode() for line in islice(spool, PAGE)])
                progress(first, audit.head.seq)
            records.add_entry_ids(trial_id, audit.ids)
            records.add_to_index(trial_id, audit.index)
            records.save(trial_id, stored_state(audit.machine, header, audit.head), audit.head)
        return name

    def _set_aside(self, lines: Iterable[bytes]) -> Iterator[bytes]:
        for line in lines:
            try:
                self._spool.write(line + b"\n")
            except OSError as error:
                raise StorageError(
                    "The temporary folder cannot hold the trail: {cause}.",
                    code="temporary_folder_unusable",
                    cause=error.strerror,
                ) from None
            yield line


def back_up(store: Store, path: str | os.PathLike[str], progress: Progress) -> dict[str, str]:
    with closing(copy_database(store, Path(path), progress)) as copy, copy.reading() as records:
        return {row.name: str(row.head) for row in records.all()}
