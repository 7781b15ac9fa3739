"""These tests are for the installed wheel. python/ci builds it, and runs them."""

import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

pytest_plugins = ["pytester"]


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def scripts():
    return Path(sysconfig.get_path("scripts"))


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    """Each test has an empty folder, and an environment that is not activated."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.defpath)


@pytest.fixture
def run(scripts):
    def run(program, *words, stdin=""):
        command = [scripts / program, *words]
        return subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=120)

    return run
