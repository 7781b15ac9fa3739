"""A departure from the standard."""

import json
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """A rule that was broken. What its source does not tell is `None`."""

    clause: str
    """A bare number is in Subset-026; other documents are named."""
    text: str
    peer: str | None = None
    """The end that broke the rule."""
    time: str | None = None
    """In the form of RFC 3339."""
    nid_message: int | None = None
    count: int = 1
    """How often a run of cases has met it."""

    def __str__(self) -> str:
        return f"{self.clause}: {self.text}"


def from_event(line: str) -> Finding:
    """Reads a `finding` event of the programs' JSON."""
    event = json.loads(line)
    return Finding(
        event["clause"], event["text"], event["peer"], event["time"], event.get("nid_message")
    )
