"""Runs the built-in cases and scenarios.

It starts `etcs test` as a child process. So the verdicts are the program's own, and an adapter
cannot outlive the run.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from . import _native
from ._charts import announce
from ._errors import Error, InputError
from ._finding import Finding
from ._results import Case, Outcome, Results
from ._settings import FilePath, Setting, as_pairs

Equipment = Literal["obu", "rbc"]
Adapter = FilePath | Sequence[FilePath]

# The seconds that an interrupted run gets to kill its adapter and close its capture.
_PATIENCE = 5
# An adapter can write without end, and the cause of a failure comes last.
_KEPT_NOTES = 64 << 10
# `python -m etcs_radio`, but a user's `signal.py` in the current folder cannot replace Python's.
_ETCS = """
import sys
sys.path = [folder for folder in sys.path if folder]
from etcs_radio._programs import etcs_as_module
etcs_as_module()
"""


@dataclass
class _Run:
    status: int
    objects: list[dict[str, Any]]
    notes: str

    def error(self) -> Error:
        # The adapter's own lines may come before the program's.
        cause = f"\n{self.notes}".rpartition("\netcs: ")[2].strip().removeprefix("error: ")
        cause = cause.partition("\n\nFor more information")[0]
        kind = InputError if self.status == 2 else Error
        return kind(cause or f"etcs test has ended with status {self.status}")


def _wait(process: "subprocess.Popen[bytes]") -> int:
    try:
        return process.wait()
    except BaseException:
        process.terminate()
        try:
            process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
        raise


def _etcs_test(
    switches: Sequence[str], settings: Mapping[str, Setting], words: Sequence[str], text: str = ""
) -> _Run:
    flags = [*_native.test_flags(as_pairs(settings)), *switches, "--set=json=true"]
    command = [sys.executable, "-c", _ETCS, "test", *flags, "--", *words]
    # Files and not pipes, which a process that the adapter has left behind could hold open.
    with (
        tempfile.TemporaryFile() as stdin,
        tempfile.TemporaryFile() as stdout,
        tempfile.TemporaryFile() as stderr,
    ):
        stdin.write(text.encode())
        stdin.seek(0)
        status = _wait(subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr))
        stdout.seek(0)
        stderr.seek(max(0, stderr.seek(0, os.SEEK_END) - _KEPT_NOTES))
        objects = [json.loads(line) for line in stdout if line.endswith(b"\n")]
        return _Run(status, objects, stderr.read().decode(errors="replace"))


def _command_line(adapter: Adapter) -> str:
    """A string is a command line already. A path, and each item of a list, is one word."""
    if isinstance(adapter, str):
        return adapter
    if isinstance(adapter, os.PathLike):
        # Without a folder, it would be looked for on the PATH.
        adapter = [os.path.abspath(adapter)]
    escaped = (os.fsdecode(word).replace("\\", "\\\\").replace('"', '\\"') for word in adapter)
    return " ".join(f'"{word}"' for word in escaped)


def _outcome(fields: Mapping[str, Any]) -> Outcome:
    return Outcome(
        id=fields["id"],
        clauses=tuple(fields["clauses"]),
        title=fields["title"],
        verdict=fields["verdict"],
        details=tuple(fields["details"]),
        seconds=fields["seconds"],
    )


def _run_cases(
    words: Sequence[str],
    adapter: Adapter | None,
    simulate: bool,
    html: FilePath | None,
    settings: Mapping[str, Setting],
    text: str = "",
) -> Results:
    if not isinstance(simulate, bool):
        # The text "false" is true, and the cases would pass without any equipment.
        raise TypeError(f"simulate must be True or False, not of type {type(simulate).__name__}")
    switches = ["--summary", "--simulate"] if simulate else ["--summary"]
    with tempfile.TemporaryDirectory(prefix="etcs-") as folder:
        page = Path(folder, "cases.html") if html is None else Path(html)
        own = {"html": page, "adapter": None if adapter is None else _command_line(adapter)}
        run = _etcs_test(switches, {**settings, **own}, words, text)
        # A run that has ended early has no summary.
        if not run.objects or run.objects[-1].get("event") != "summary":
            raise run.error()
        results = Results(
            [_outcome(fields) for fields in run.objects if "verdict" in fields],
            [
                Finding(group["clause"], group["text"], count=group["count"])
                for group in run.objects[-1]["findings"]
            ],
            run.status,
            run.notes,
            page.read_bytes(),
        )
    announce(results)
    return results


def run_suite(
    equipment: Equipment,
    *clauses: str,
    adapter: Adapter | None = None,
    simulate: bool = False,
    html: FilePath | None = None,
    **settings: Setting,
) -> Results:
    """Runs the built-in cases under `clauses`, or all of them, as `etcs test` does.

    The keywords are its flags and settings, such as `rbc`, `listen`, `keys`, `only`, `skip`,
    `jobs`, `baseline`, `junit` and `test={"lacks": ["infill"]}`.
    """
    return _run_cases([equipment, *clauses], adapter, simulate, html, settings)


def run_scenario(
    equipment: Equipment,
    file: FilePath | None = None,
    *,
    text: str | None = None,
    adapter: Adapter | None = None,
    simulate: bool = False,
    html: FilePath | None = None,
    **settings: Setting,
) -> Results:
    """Runs the cases of a scenario, from a `file` or from `text`. See `run_suite`."""
    if (file is None) == (text is None):
        raise TypeError("run_scenario needs either a file or text")
    # With its folder, a name cannot be taken for a clause.
    name = "-" if file is None else os.path.join(os.curdir, file)
    return _run_cases([equipment, name], adapter, simulate, html, settings, text or "")


def list_cases(equipment: Equipment, *clauses: str, **settings: Setting) -> list[Case]:
    """The cases that `run_suite` would run."""
    run = _etcs_test(["--list"], settings, [equipment, *clauses])
    if run.status != 0:
        raise run.error()
    return [Case(case["id"], tuple(case["clauses"]), case["title"]) for case in run.objects]
