"""Runs the Python examples of the manual, as a reader would."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs/python.md").read_text()

# Scripts outside the project use these names.
EXAMPLE = """\
import etcs_radio as etcs

message = etcs.decode("2002c00000fa1fffffe840", version="2.1")   # hex or bytes
message.nid_message, message["M_VERSION"], message.fields, message.findings, bytes(message)
etcs.encode("24 P42 Q_RBC=0")                                    # bytes
etcs.check("session.pcap", keys="keys.toml")                     # findings, each with .clause and .text

with etcs.Rbc(id="1:1") as rbc, etcs.Obu(engine=1001, rbc=rbc.contact) as obu:   # ports picked by the system
    rbc.expect("159", timeout=5)          # a scenario's pattern; gives the message, or raises TimeoutError
    rbc.command("terminate 1001")
    obu.expect("39", timeout=5)
"""  # noqa: E501


def blocks(language):
    found = re.findall(rf"^```{language}\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)
    assert found
    return found


@pytest.fixture(autouse=True)
def _files(root, pytester):
    shutil.copytree(root / "examples", "examples")
    shutil.copytree(root / "fixtures/real-mac", "fixtures/real-mac")


@pytest.mark.parametrize("block", blocks("python"))
def test_an_example_of_a_test_passes(pytester, block):
    pytester.makepyfile(block)
    assert pytester.runpytest_subprocess().ret == pytest.ExitCode.OK


def test_the_prompts_show_what_python_prints():
    examples = doctest.DocTestParser().get_doctest("".join(blocks("pycon")), {}, "page", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (failed, attempted > 5) == (0, True)


def test_the_example_that_fixes_the_names(root, run):
    shutil.copy(root / "fixtures/real-mac/foreign-train.pcap", "session.pcap")
    shutil.copy(root / "fixtures/real-mac/keys.toml", "keys.toml")
    ended = run("python", "-c", EXAMPLE)
    assert (ended.returncode, ended.stderr) == (0, "")
