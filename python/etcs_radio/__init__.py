"""The ETCS radio link and its test bench. A test tool: never use it to control a train."""

from ._check import check
from ._ends import End, Obu, Rbc
from ._errors import (
    CommandError,
    DecodeError,
    Error,
    InputError,
    OverflowedError,
    RecordingWarning,
    UnjudgedError,
)
from ._finding import Finding
from ._native import VERSION, Field, Message, decode, encode
from ._results import Case, Outcome, Results
from ._settings import Setting
from ._suite import list_cases, run_scenario, run_suite

__version__: str = VERSION

__all__ = [
    "Case",
    "CommandError",
    "DecodeError",
    "End",
    "Error",
    "Field",
    "Finding",
    "InputError",
    "Message",
    "Obu",
    "Outcome",
    "OverflowedError",
    "Rbc",
    "RecordingWarning",
    "Results",
    "Setting",
    "UnjudgedError",
    "check",
    "decode",
    "encode",
    "list_cases",
    "run_scenario",
    "run_suite",
]
