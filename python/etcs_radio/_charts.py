"""Lets the pytest plugin learn of everything with a chart that a test makes."""

from collections.abc import Callable
from pathlib import Path

from ._settings import FilePath


class Charted:
    """Something whose messages can be drawn."""

    def _chart_name(self) -> str:
        raise NotImplementedError

    def _chart_page(self) -> bytes:
        raise NotImplementedError

    def write_chart(self, file: FilePath) -> Path:
        """Writes the sequence chart as one HTML page, and gives its path."""
        path = Path(file)
        path.write_bytes(self._chart_page())
        return path


observers: list[Callable[[Charted], None]] = []


def announce(charted: Charted) -> None:
    for observer in tuple(observers):
        observer(charted)
