"""The exceptions. Their texts are the causes that the programs print."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._finding import Finding
    from ._native import Message


class Error(Exception):
    """The base of this package's exceptions."""


class InputError(Error, ValueError):
    """A setting, file, pattern or text is wrong, or a port cannot be opened."""


class DecodeError(InputError):
    """The input is no whole message. `partial` has the fields that could be read, if any."""

    partial: Message | None = None


class CommandError(Error):
    """An end has refused a command, which so has changed nothing."""


class _Incomplete(Error):
    def __init__(self, text: str, findings: Sequence[Finding] = ()) -> None:
        super().__init__(text)
        self.findings = list(findings)


class UnjudgedError(_Incomplete):
    """Some or all of a recording could not be judged. `findings` are those in the rest."""


class OverflowedError(_Incomplete):
    """An end has had more than `limits.events` to keep, so the answer might be wrong.

    If its findings were asked for, `findings` are those that it still has.
    """


class RecordingWarning(UserWarning):
    """What `etcs check` says of a recording on standard error, such as MACs without a key."""
