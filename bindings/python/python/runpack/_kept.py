"""A Spark worker's cache for its next tasks: its last model, and the columns that it read of it."""

from collections.abc import Callable, Hashable

from runpack import _native


class Kept:
    """Each item is released before its successor is made, so caching adds nothing to a task's peak.

    It holds no errors, since one may be transient.
    """

    def __init__(self) -> None:
        self._model: tuple[Hashable, _native.Model] | None = None
        self._reader: tuple[Hashable, _native.Reader] | None = None
        self._content_key: tuple[_native.Stamp, int] | None = None

    def content_key(self, stamp: _native.Stamp) -> int:
        """The stamp's content key, which may take a pass over the files."""
        if self._content_key is None or self._content_key[0] != stamp:
            self._content_key = stamp, stamp.content_key()
        return self._content_key[1]

    def model(
        self, stamp: _native.Stamp | None, options: Hashable, make: Callable[[], _native.Model]
    ) -> _native.Model:
        """The model of the files that have this stamp. One with no stamp is never reused."""
        key = stamp or object(), options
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
