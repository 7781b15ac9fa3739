"""Turns keyword arguments into the text that the programs take for their settings."""

import os
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import TypeAlias

from ._errors import InputError

FilePath: TypeAlias = str | os.PathLike[str]
_Single: TypeAlias = FilePath | bool | int | float | timedelta
Setting: TypeAlias = _Single | Sequence[_Single] | Mapping[str, "Setting"] | None
"""A value, a list of values, or a group such as `timers`. `None` leaves the default."""

# The flags of these lists refuse an empty value, but a computed list may well be empty.
_EMPTY_BY_DEFAULT = ("fault", "skip")


def as_text(key: str, value: FilePath) -> str:
    """A file's name need not be UTF-8, but a setting has to."""
    text = os.fsdecode(value)
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{key}: {text!r} is not UTF-8") from None
    return text


def _text(key: str, value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int | float):
        return str(value)
    if isinstance(value, timedelta):
        return f"{value / timedelta(milliseconds=1):f}ms"
    if isinstance(value, str | os.PathLike):
        return as_text(key, value)
    # Only the type is named, since the value may be a key.
    raise TypeError(f"{key}: a setting cannot be of type {type(value).__name__}")


def as_pairs(settings: Mapping[str, Setting], prefix: str = "") -> list[tuple[str, str]]:
    """Dotted keys with their values as text."""
    pairs = []
    for name, value in settings.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping):
            pairs += as_pairs(value, f"{key}.")
        elif isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray):
            if value or key not in _EMPTY_BY_DEFAULT:
                pairs.append((key, ",".join(_text(key, item) for item in value)))
        elif value is not None:
            pairs.append((key, _text(key, value)))
    return pairs
