"""The fixtures, and the charts of a failed test. pytest loads this by itself."""

# pytest loads this in every project, so it keeps to what pytest 7 has.
from __future__ import annotations

import itertools
import re
import tempfile
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

from ._charts import Charted, observers
from ._ends import Obu, Rbc
from ._settings import Setting

if TYPE_CHECKING:
    from pluggy import Result

# A test with a hundred trains gets the charts of its fixtures, and of this many of the first and of
# the last things that it has made.
_FEW = 5

_MADE = pytest.StashKey[list[Charted]]()
_FOLDER = pytest.StashKey[Path]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("etcs-radio").addoption(
        "--etcs-charts",
        metavar="FOLDER",
        help="write the charts of failed tests here (default: a new temporary folder)",
    )


@pytest.fixture
def etcs_rbc_settings() -> dict[str, Setting]:
    """The keywords for `etcs_rbc`. Override or parametrize it."""
    return {}


@pytest.fixture
def etcs_obu_settings() -> dict[str, Setting]:
    """The keywords for `etcs_obu`. Override or parametrize it."""
    return {}


@pytest.fixture
def etcs_rbc(etcs_rbc_settings: dict[str, Setting]) -> Iterator[Rbc]:
    """A running RBC on a free port."""
    with Rbc(**etcs_rbc_settings) as rbc:
        yield rbc


@pytest.fixture
def etcs_obu(
    request: pytest.FixtureRequest,
    etcs_obu_settings: dict[str, Setting],
    # pytest lets a test parametrize only the fixtures that it can see in advance.
    etcs_rbc_settings: dict[str, Setting],
) -> Iterator[Obu]:
    """A running train. It calls `etcs_rbc`, unless its settings have the keyword `rbc`."""
    settings = dict(etcs_obu_settings)
    if settings.get("rbc") is None:
        settings["rbc"] = request.getfixturevalue("etcs_rbc").contact
    with Obu(**settings) as obu:
        yield obu


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item: pytest.Item) -> Generator[None, object, None]:
    made = item.stash[_MADE] = []

    def keep(charted: Charted) -> None:
        made.append(charted)
        del made[_FEW:-_FEW]

    observers.append(keep)
    yield
    observers.remove(keep)
    del item.stash[_MADE]


def _folder(config: pytest.Config) -> Path:
    if _FOLDER not in config.stash:
        chosen = config.getoption("etcs_charts") or tempfile.mkdtemp(prefix="etcs-charts-")
        config.stash[_FOLDER] = config.invocation_params.dir / chosen
    config.stash[_FOLDER].mkdir(parents=True, exist_ok=True)
    return config.stash[_FOLDER]


def _new_file(folder: Path, test: str, chart: str) -> Path:
    """A file that no other test, and no other worker of this run, has taken."""
    stem = re.sub(r"[^A-Za-z0-9_]+", "-", f"{test[:100]} {chart}")
    for number in itertools.count(1):
        path = folder / (f"{stem}.html" if number == 1 else f"{stem}-{number}.html")
        try:
            path.touch(exist_ok=False)
            break
        except FileExistsError:
            continue
    return path


def _held_by(fixture: object) -> list[object]:
    """A fixture may give several ends at once."""
    if isinstance(fixture, dict):
        fixture = list(fixture.values())
    return list(fixture[: 2 * _FEW]) if isinstance(fixture, list | tuple) else [fixture]


def _attach_charts(item: pytest.Item, report: pytest.TestReport) -> None:
    # A fixture with a wider scope may have been made for an earlier test.
    fixtures = (getattr(item, "funcargs", None) or {}).values()
    held = (each for fixture in fixtures for each in _held_by(fixture))
    candidates = [*held, *item.stash.get(_MADE, [])]
    lines = []
    for charted in dict.fromkeys(each for each in candidates if isinstance(each, Charted)):
        name = charted._chart_name()
        try:
            path = charted.write_chart(_new_file(_folder(item.config), item.name, name))
        except OSError as error:
            # A full disk must not hide why the test failed.
            lines.append(f"{name}: the chart could not be written: {error}")
            continue
        lines.append(f"{name}: {path}")
        # JUnit XML takes them from the report of the teardown, which copies the item's.
        for properties in (report.user_properties, item.user_properties):
            properties.append(("etcs_chart", str(path)))
    if lines:
        report.sections.append(("ETCS charts", "\n".join(lines)))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, Result[pytest.TestReport], None]:
    report = (yield).get_result()
    if report.failed:
        _attach_charts(item, report)
