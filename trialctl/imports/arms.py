"""The labels in a file that stand for arms."""

from collections.abc import Collection, Sequence

from trialctl.core.errors import InputError
from trialctl.core.messages import Option, message
from trialctl.core.text import name_key, quoted, suggestion
from trialctl.imports.settings import Reading
from trialctl.tables.cells import Cell, heading_key, key_of, listed, text_of


class Arms:
    """The arms that a file should hold, and the labels that stand for them. With none given, any label is an arm.

    If some are ``picked``, the others' rows are left out.
    """

    def __init__(self, names: Sequence[str], reading: Reading, picked: Sequence[str] = ()) -> None:
        self.names = list(names)
        self.picked = [reading.arm] if reading.arm else list(picked)
        self._by_key = {name_key(name): name for name in names}
        for label, arm in (reading.rename or {}).items():
            self._by_key[name_key(label)] = self.require(arm) if names else arm

    def find(self, label: Cell) -> str | None:
        return self._by_key.get(key_of(label))

    def is_picked(self, arm: str) -> bool:
        return not self.picked or any(name_key(self.find(name) or name) == name_key(arm) for name in self.picked)

    def require_picked(self, found: Collection[str]) -> None:
        for name in self.picked:
            if name_key(self.find(name) or name) not in map(name_key, found):
                hint = suggestion(name, found) or f" It has {listed([*map(quoted, found)])}."
                raise InputError("The file has no arm {arm!r}.{hint}", code="arm_not_in_file", arm=name, hint=hint)

    def heading(self, cell: Cell) -> str | None:
        """The arm that heads a column, with or without a unit after it."""
        loosely = {heading_key(key): name for key, name in self._by_key.items()}
        return self.find(cell) or (loosely.get(heading_key(cell)) if len(loosely) == len(self._by_key) else None)

    def require(self, label: Cell) -> str:
        if found := self.find(label):
            return found
        if not self.names:
            return self._by_key.setdefault(key_of(label), text_of(label))
        raise self.unknown(label)

    def unknown(self, label: Cell) -> InputError:
        hint = suggestion(text_of(label), self.names) or message(
            " To make it stand for one, use {rename}.", rename=Option("rename", "LABEL ARM")
        )
        return InputError(
            "{label!r} is not an arm: the arms are {arms}.{hint}",
            code="unknown_arm",
            label=text_of(label),
            arms=" and ".join(map(quoted, self.names)),
            hint=hint,
        )
