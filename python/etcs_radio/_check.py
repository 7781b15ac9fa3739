"""Judges a recording, as `etcs check` does."""

import warnings
from typing import Literal

from . import _native
from ._errors import RecordingWarning, UnjudgedError
from ._finding import Finding, from_event
from ._settings import FilePath, Setting, as_pairs, as_text


def check(
    file: FilePath, *, form: Literal["jru"] | None = None, **settings: Setting
) -> list[Finding]:
    """The findings in a capture or an event log, or with `form="jru"` in juridical records.

    The list is empty only if all of the file was judged. Otherwise this raises `UnjudgedError`.
    The settings are those of `etcs check`, such as `keys`, `mac` and `system_version`.
    """
    name = as_text("file", file)
    lines, is_whole, notes = _native.check(name, as_pairs({"as": form, **settings}))
    findings = [from_event(line) for line in lines]
    if not is_whole:
        raise UnjudgedError("\n".join(notes) or f"{name}: it holds no radio message", findings)
    for note in notes:
        warnings.warn(note, RecordingWarning, stacklevel=2)
    return findings
