"""The time that each stage takes, and word of it to whoever shows progress."""

from collections.abc import Callable
from time import perf_counter


class StageTimer:
    """`listener` hears of each stage as it begins, and `forecast` of a long wait, in a sentence."""

    def __init__(
        self,
        listener: Callable[[str], None] | None = None,
        forecast: Callable[[str], None] | None = None,
    ) -> None:
        self.seconds: dict[str, float] = {}
        self._listener = listener
        self._forecast = forecast
        self._running: tuple[str, float] | None = None

    def begin(self, stage: str) -> None:
        self.stop()
        self._running = stage, perf_counter()
        if self._listener:
            self._listener(stage)

    def announce(self, sentence: str | None) -> None:
        if sentence and self._forecast:
            self._forecast(sentence)

    def stop(self) -> None:
        if self._running:
            stage, start = self._running
            self.seconds[stage] = round(perf_counter() - start, 3)
        self._running = None
