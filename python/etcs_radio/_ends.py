"""An RBC and a train that run beside the test, each on a thread of its own."""

from __future__ import annotations

import atexit
import json
import os
from datetime import timedelta
from types import TracebackType
from typing import Any, TypeVar

from . import _native
from ._charts import Charted, announce
from ._errors import Error, OverflowedError
from ._finding import Finding, from_event
from ._settings import Setting, as_pairs

_Self = TypeVar("_Self", bound="End")

# The seconds that a closing train waits for message 39.
_PATIENCE = 1.0

# An end runs even if nothing refers to it, or a test without its train would pass in silence.
_running: set[_native.End] = set()


@atexit.register
def _close_all() -> None:
    """An end that nobody has closed must still finish its capture."""
    for end in tuple(_running):
        _close(end, 0.0)


def _close(end: _native.End, timeout: float) -> None:
    if end in _running:
        end.close(timeout)
        _running.discard(end)


# A forked child has the ends, but not their threads, and would wait for those for ever.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_running.clear)


def _seconds(timeout: float | timedelta) -> float:
    return timeout.total_seconds() if isinstance(timeout, timedelta) else timeout


class End(Charted):
    """What `Rbc` and `Obu` share. It runs until `close`, or the end of its `with` block."""

    def __init__(self, running: _native.End) -> None:
        self._end = running
        _running.add(running)
        announce(self)

    @property
    def id(self) -> str:
        """Its identity as its peers name it, such as `1:1` or `1001`."""
        return self._end.identity

    @property
    def address(self) -> str:
        """Where it takes calls, as `HOST:PORT`; the first address if it has several."""
        if not self._end.addresses:
            raise Error(f"{self.id} takes no calls; give it the setting listen")
        return self._end.addresses[0]

    @property
    def closed(self) -> bool:
        return self._end.closed

    def command(self, line: str) -> Any:
        """Carries out a command of the program's console, or raises `CommandError`.

        It gives the answer, which is `None` for most commands.
        """
        return json.loads(self._end.command(line))

    def status(self) -> dict[str, Any]:
        """The answer to the command `status`."""
        answer: dict[str, Any] = self.command("status")
        return answer

    def expect(
        self, pattern: str | int, timeout: float | timedelta = 5.0, *, peer: str | int | None = None
    ) -> _native.Message:
        """The oldest received message that fits a scenario's pattern, and was not given before.

        It may have come before this call. If none comes within `timeout` seconds, this raises
        `TimeoutError`. With `peer`, only messages from that train or RBC count.
        """
        __tracebackhide__ = True
        sender = None if peer is None else str(peer)
        return self._end.expect(str(pattern), _seconds(timeout), sender)

    def forget(self) -> None:
        """Makes `expect` pass over all that has been received so far."""
        self._end.forget()

    @property
    def findings(self) -> list[Finding]:
        """The rules that its peers have broken so far."""
        lines, lost = self._end.findings()
        findings = [from_event(line) for line in lines]
        if lost:
            raise OverflowedError(f"{lost} older findings were dropped (limits.events)", findings)
        return findings

    @property
    def events(self) -> list[dict[str, Any]]:
        """Its events so far, as `--json` prints them. The first is `dropped` if some are gone."""
        return [json.loads(line) for line in self._end.events()]

    def close(self, timeout: float | timedelta = _PATIENCE) -> None:
        """Stops it, and frees its ports and threads. Its findings, events and chart stay.

        A train first terminates its sessions, and waits up to `timeout` seconds for the answers.
        """
        _close(self._end, _seconds(timeout))

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close(0.0 if isinstance(error, KeyboardInterrupt) else _PATIENCE)

    def __repr__(self) -> str:
        places = "".join(f" on {address}" for address in self._end.addresses)
        return f"<{type(self).__name__} {self.id}{places}{', closed' if self.closed else ''}>"

    def _chart_name(self) -> str:
        return f"{type(self).__name__.lower()} {self.id}"

    def _chart_page(self) -> bytes:
        return self._end.chart(self._chart_name())


class Rbc(End):
    """The program `rbc`. Unless `listen` is given, it takes a free port on loopback.

    The keywords are its flags and settings, such as `id`, `keys`, `line`, `fault`, `capture`,
    `config` and `timers={"repetition": "300ms"}`.
    """

    def __init__(self, **settings: Setting) -> None:
        super().__init__(_native.End.rbc(as_pairs(settings)))

    @property
    def contact(self) -> str:
        """What a train needs to call it, such as `1:1@127.0.0.1:40123`."""
        return f"{self.id}@{self.address}"


class Obu(End):
    """The program `obu`. Unless `idle` is true, it starts a mission with the first of `rbc`.

    The keywords are its flags and settings, such as `engine`, `rbc`, `keys`, `line`, `jru`,
    `config` and `train={"length": 400}`.
    """

    def __init__(self, **settings: Setting) -> None:
        super().__init__(_native.End.obu(as_pairs(settings)))

    @property
    def engine(self) -> int:
        """Its `NID_ENGINE`."""
        return int(self.id)
