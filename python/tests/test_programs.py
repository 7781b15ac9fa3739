import json
import os
import signal
import subprocess
from pathlib import Path

import pytest

import etcs_radio as etcs


def test_these_tests_meet_the_installed_package(root):
    assert not Path(etcs.__file__).is_relative_to(root / "python")


def test_the_demo_runs(run):
    demo = run("etcs", "demo")
    assert demo.returncode == 0
    assert "acknowledged by message 39" in demo.stdout


@pytest.mark.parametrize("program", ["etcs", "obu", "rbc"])
def test_each_program_knows_its_name_and_refuses_a_wrong_flag(run, program):
    assert run(program, "--version").stdout == f"{program} {etcs.__version__}\n"
    assert run(program, "--no-such-flag").returncode == 2


def test_exit_statuses(run):
    assert run("etcs", "check", "-").returncode == 1
    assert run("etcs", "check", "missing.pcap").returncode == 2


@pytest.mark.parametrize("start", [["etcs"], ["python", "-m", "etcs_radio"]])
def test_our_adapter_is_found_without_the_path(run, root, start):
    config = root / "examples/short-timers.toml"
    words = ["test", "obu", "--only=nothing-after-156", "--adapter=obu", "--html=report.html"]
    tested = run(*start, *words, "--config", config)
    assert (tested.returncode, tested.stderr) == (0, "")
    assert '"command":"etcs test obu --only' in Path("report.html").read_text()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_makes_the_train_end_its_session(scripts, etcs_rbc, number):
    command = [scripts / "obu", "--json", "--rbc", etcs_rbc.contact]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as obu:
        try:
            etcs_rbc.expect("132", timeout=30)
            obu.send_signal(number)
            out, errors = obu.communicate(timeout=30)
        finally:
            obu.kill()
    assert (obu.returncode, errors) == (0, b"")
    assert 39 in [json.loads(line).get("nid_message") for line in out.splitlines()]


def test_ctrl_c_ends_a_command_that_has_no_handler(scripts):
    def as_at_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    pipes = dict.fromkeys(["stdin", "stdout"], subprocess.PIPE)
    command = [scripts / "etcs", "encode", "-"]
    with subprocess.Popen(command, preexec_fn=as_at_a_terminal, **pipes) as program:
        program.stdin.write(b"24 P42 Q_RBC=0\n")
        program.stdin.flush()
        program.stdout.readline()
        program.send_signal(signal.SIGINT)
        assert program.wait(30) == -signal.SIGINT


def test_closed_input_is_empty_input(scripts):
    command = [scripts / "etcs", "decode", "-"]
    ended = subprocess.run(command, preexec_fn=lambda: os.close(0), capture_output=True, timeout=30)
    assert (ended.returncode, ended.stderr) == (1, b"standard input: the input is empty\n")


def test_a_reader_that_has_gone_is_no_error(scripts):
    reading, writing = os.pipe()
    os.close(reading)
    command = [scripts / "etcs", "explain", "24"]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, timeout=30)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (0, b"")
