"""What a Spark worker keeps for its next tasks: its last model, and the columns that it read of it."""

import os
from collections.abc import Callable, Hashable

from runpack import _native


def _identity(path: str) -> Hashable:
    """It changes when any of the model's files does, also for a copy that keeps the size and the time."""
    statuses = map(os.stat, _native.files(path))
    return path, tuple((own.st_size, own.st_mtime_ns, own.st_ctime_ns, own.st_ino) for own in statuses)


class Kept:
    """Each is let go of before its successor is made, so that keeping adds nothing to a task's peak."""

    def __init__(self) -> None:
        self._model: tuple[Hashable, _native.Model] | None = None
        self._reader: tuple[Hashable, _native.Reader] | None = None

    def model(self, path: str, options: Hashable, make: Callable[[], _native.Model]) -> _native.Model:
        try:
            key = _identity(path), options
        except OSError:
            # Opening it says what is wrong.
            key = object(), options
        if self._model is None or self._model[0] != key:
            self._model = self._reader = None
            self._model = key, make()
        return self._model[1]

    def reader(self, key: Hashable, make: Callable[[], _native.Reader]) -> _native.Reader:
        """A reader of the model that was asked for last."""
        if self._reader is None or self._reader[0] != key:
            self._reader = None
            self._reader = key, make()
        return self._reader[1]

    def trim(self, most_bytes: int) -> None:
        """The columns go before the model does."""
        of_model = self._model[1].memory_bytes() if self._model else 0
        if self._reader and of_model + self._reader[1].memory_bytes() > most_bytes:
            self._reader = None
        if of_model > most_bytes:
            self._model = None


#: A worker is a process that runs one task at a time.
kept = Kept()
