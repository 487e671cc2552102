"""The methods of ``Trial`` that check its record, and vouch for it."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from trialctl.progress import Progress, unwatched
from trialctl.service.record import Record
from trialctl.wording.status import Status

if TYPE_CHECKING:
    from trialctl.service.verification import Verification


class ReviewMethods:
    _record: Record

    def verify(
        self,
        receipt: str | None = None,
        *,
        progress: Progress = unwatched,
        signers: str | os.PathLike[str] | None = None,
        roots: str | os.PathLike[str] | None = None,
    ) -> Verification:
        """Check the chain, run the trial again, and compare the stored state. Raises VerificationError on a fault.

        With ``signers``, an OpenSSH allowed-signers file, a listed signature must cover every value, correction and
        decision. With ``roots``, a file of certificates, so must a time stamp by an authority under them.
        """
        from trialctl.service.verification import verify_stored

        return verify_stored(self._record.snapshot(with_ids=True), receipt, progress, signers, roots)

    def sign(
        self,
        key: str | os.PathLike[str],
        identity: str,
        meaning: str,
        *,
        passphrase: str | Callable[[], str] | None = None,
        receipt: str | None = None,
        progress: Progress = unwatched,
    ) -> Status:
        """Verify the record, and sign it with the OpenSSH private key in the file ``key``.

        ``meaning`` is 'authored', 'reviewed' or 'approved'. With the ``receipt`` of what you read, this is refused if
        anything but signatures and stamps has followed it.
        """
        from trialctl.service.signing import Stored, sign

        return sign(Stored(self._record, progress), key, identity, meaning, passphrase, receipt)

    def stamp(self, authority: str, *, timeout: float = 30) -> Status:
        """Verify the record, and have the RFC 3161 authority at this URL certify its existence, by its hash."""
        from trialctl.service.signing import Stored, stamp

        return stamp(Stored(self._record), authority, timeout)
