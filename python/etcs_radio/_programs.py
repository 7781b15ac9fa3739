"""The console scripts `etcs`, `obu` and `rbc`."""

import os
import signal
import sys
from typing import NoReturn

from . import _native


def _fill_closed_streams() -> None:
    """As a Rust program does at its start. Otherwise a socket could become standard output."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


def _run(name: str, file: str) -> NoReturn:
    _fill_closed_streams()
    # Python's handler would only note a Ctrl-C, and the program never returns to Python.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # SIGPIPE stays ignored, as in any Rust program.
    _native.run_program(name, os.path.realpath(file), sys.argv[1:])


def etcs() -> NoReturn:
    _run("etcs", sys.argv[0])


def obu() -> NoReturn:
    _run("obu", sys.argv[0])


def rbc() -> NoReturn:
    _run("rbc", sys.argv[0])


def etcs_as_module() -> NoReturn:
    """Finds the installed script, since `--adapter obu` means the `obu` beside that."""
    # Imported here because it is slow, and the scripts do not need it.
    from importlib import metadata

    try:
        files = metadata.files("etcs-radio") or []
    except metadata.PackageNotFoundError:
        files = []
    scripts = (str(file.locate()) for file in files if file.name in ("etcs", "etcs.exe"))
    _run("etcs", next(scripts, sys.argv[0]))
