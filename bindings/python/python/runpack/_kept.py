"""A Spark worker's cache for its next tasks: its last model, and the columns that it read of it."""

import os
from collections.abc import Callable, Hashable

from runpack import _native


def _identity(path: str) -> Hashable:
    """A key that changes with any of the model's files, even if the size and the time stay the same."""
    statuses = map(os.stat, _native.files(path))
    return path, tuple((stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino) for stat in statuses)


class Kept:
    """Each item is released before its successor is made, so caching adds nothing to a task's peak."""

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
        """Shrinks the cache to the limit, by dropping the columns first and then the model."""
        of_model = self._model[1].memory_bytes() if self._model else 0
        if self._reader and of_model + self._reader[1].memory_bytes() > most_bytes:
            self._reader = None
        if of_model > most_bytes:
            self._model = None


#: A worker is a process that runs one task at a time.
kept = Kept()
