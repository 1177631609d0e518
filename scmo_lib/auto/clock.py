"""A deadline that every stage of `auto` shares, and the user's wish to stop."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


class Halt(Exception):
    """A stage cannot go on: its time is up, the user has stopped it, or the solver has failed."""


class Infeasible(Exception):
    """The model is proven to have no plan."""


class Clock:
    """Counts wall time from its creation. Once `stop` has returned true, no time is left."""

    def __init__(
        self,
        seconds: float,
        stop: Callable[[], bool] | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> None:
        self._began = time.perf_counter()
        self._deadline, self._stop, self._progress = seconds, stop, progress
        self.interrupted = False
        self.log: list[tuple[str, float]] = []

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left(self) -> float:
        return 0.0 if self.stopped() else max(0.0, self._deadline - self.elapsed)

    @property
    def poll(self) -> Callable[[], bool] | None:
        """What a solver should ask while it works; None if nobody can stop it."""
        return self.stopped if self._stop else None

    def stopped(self) -> bool:
        self.interrupted = self.interrupted or bool(self._stop and self._stop())
        return self.interrupted

    def check(self, needed: float = 0.0) -> None:
        """Halt unless more than `needed` seconds are left."""
        if self.left <= needed:
            raise Halt

    def say(self, text: str) -> None:
        if self._progress:
            self._progress(text)

    @contextmanager
    def stage(self, task: str, share: float = 1.0) -> Iterator[None]:
        """Allow `task` a share of the time left. A `Halt` ends the stage and nothing more."""
        deadline, began = self._deadline, self.elapsed
        if working := self.left > 0:
            self.say(task)
        self._deadline = min(deadline, began + share * (deadline - began))
        try:
            with suppress(Halt):
                yield
        finally:
            self._deadline = deadline
            if working:
                self.log.append((task, self.elapsed - began))
