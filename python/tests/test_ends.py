import os
import signal
import socket
import subprocess
import sys
import threading
import time
from datetime import timedelta

import pytest

import etcs_radio as etcs

on_linux = pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="needs /proc")


def resources():
    # The kernel may still list a thread for a moment after it has been joined.
    time.sleep(0.05)
    return len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd"))


def test_expect_sees_earlier_messages_and_none_twice(etcs_rbc, etcs_obu):
    etcs_obu.expect("2")
    message = etcs_rbc.expect("159", timeout=0)
    assert (message["NID_ENGINE"], message.peer) == (1001, "1001")
    assert etcs_rbc.expect(155, timeout=0).time <= message.time
    with pytest.raises(TimeoutError, match='no "159"'):
        etcs_rbc.expect("159", timeout=0.05)
    etcs_rbc.forget()
    with pytest.raises(TimeoutError):
        etcs_rbc.expect("157", timeout=0)


def test_a_timeout_names_the_nearest_message(etcs_rbc, etcs_obu):
    etcs_obu.expect("2")
    with pytest.raises(TimeoutError, match="L_TRAIN is 200"):
        etcs_rbc.expect("129 L_TRAIN=400", timeout=0)


@pytest.mark.parametrize("etcs_rbc_settings", [{"fault": "L_MESSAGE=20 message=32"}])
def test_a_message_that_is_cut_off_fits_no_pattern(etcs_obu):
    for _ in range(3000):
        if etcs_obu.findings:
            break
        time.sleep(0.01)
    with pytest.raises(TimeoutError, match=r"nearest: 32.*L_MESSAGE"):
        etcs_obu.expect("32", timeout=0)


def test_peer_tells_trains_apart(etcs_rbc, etcs_obu):
    etcs_obu.expect("2")
    with etcs.Obu(engine=7, rbc=[etcs_rbc.contact], train={"length": 400}) as other:
        assert etcs_rbc.expect("129", peer=other.engine)["L_TRAIN"] == 400


@pytest.mark.parametrize(
    "pattern", ["", "15x", "159 M_MOOD=1", "136 M_MODE=99", "39", "250", "AU1", "159 within 5s"]
)
def test_a_pattern_that_cannot_match_is_no_timeout(etcs_rbc, pattern):
    with pytest.raises(etcs.InputError, match="pattern"):
        etcs_rbc.expect(pattern, timeout=0)


@pytest.mark.parametrize("timeout", [-1, float("nan")])
def test_a_wrong_timeout_is_refused(etcs_rbc, timeout):
    with pytest.raises(etcs.InputError, match="timeout"):
        etcs_rbc.expect("159", timeout=timeout)


@pytest.mark.parametrize(
    ("settings", "flag"),
    [
        ({"id": "1"}, "--id=1"),
        ({"idd": "1:1"}, "--set=idd=1:1"),
        ({"timers": {"repetition": "soon"}}, "--set=timers.repetition=soon"),
        ({"keys": "missing.toml"}, "--keys=missing.toml"),
        ({"keys": ""}, "--keys="),
    ],
)
def test_a_wrong_setting_has_the_programs_cause(run, settings, flag):
    with pytest.raises(etcs.InputError) as caught:
        etcs.Rbc(**settings)
    assert run("rbc", "--listen=127.0.0.1:0", flag).stderr == f"rbc: {caught.value}\n"


def test_a_setting_that_would_do_nothing_is_refused():
    with pytest.raises(etcs.InputError, match="only the program"):
        etcs.Rbc(http="127.0.0.1:0")
    with pytest.raises(TypeError, match=r"^keys: a setting cannot be of type bytes$"):
        etcs.Rbc(keys=b"secret")


def test_keywords_come_after_the_configuration_file(tmp_path):
    (tmp_path / "rbc.toml").write_text('id = "5:6"\nsystem_version = "2.0"\n')
    timers = {"repetition": timedelta(seconds=2)}
    with (
        etcs.Rbc(config=tmp_path / "rbc.toml", system_version=1.1, timers=timers, fault=[]) as rbc,
        etcs.Obu(rbc=rbc.contact) as obu,
    ):
        message = obu.expect("32")
        assert (message.peer, message["M_VERSION"]) == ("5:6", 0x11)


def test_commands_answer_or_raise(etcs_rbc, etcs_obu):
    etcs_rbc.expect("159")
    assert len(etcs_rbc.status()["sessions"]) == 1
    with pytest.raises(etcs.CommandError, match="4711"):
        etcs_rbc.command("terminate 4711")


def test_findings_are_there_while_it_runs_and_after(etcs_rbc, etcs_obu):
    etcs_obu.expect("2")
    assert etcs_rbc.findings == []
    etcs_obu.command("send 136 P0 P11")
    assert etcs_rbc.expect("136 P11").findings
    (finding,) = etcs_rbc.findings
    assert (finding.peer, finding.clause) == ("1001", "8.4.4.4")
    etcs_obu.close()
    etcs_rbc.close()
    assert etcs_rbc.findings == [finding]
    assert etcs_rbc.expect("156").nid_message == 156
    with pytest.raises(etcs.Error, match="closed"):
        etcs_rbc.expect("156", timeout=float("inf"))
    with pytest.raises(etcs.Error, match="closed"):
        etcs_rbc.status()


@pytest.mark.parametrize("etcs_rbc_settings", [{"limits": {"events": 3}}])
def test_what_is_over_the_limit_is_not_lost_in_silence(etcs_rbc, etcs_obu):
    etcs_obu.expect("2")
    for _ in range(5):
        etcs_obu.command("send 136 P0 P11")
        etcs_rbc.expect("136 P11")
    assert [event["event"] == "dropped" for event in etcs_rbc.events] == [True] + [False] * 3
    with pytest.raises(etcs.OverflowedError, match=r"limits\.events"):
        etcs_rbc.expect("155", timeout=0)
    with pytest.raises(etcs.OverflowedError) as caught:
        _ = etcs_rbc.findings
    assert len(caught.value.findings) == 3
    etcs_rbc.forget()
    with pytest.raises(TimeoutError):
        etcs_rbc.expect("155", timeout=0)


def test_other_threads_run_during_a_wait(etcs_rbc, etcs_obu):
    etcs_rbc.expect("159")
    threading.Timer(0.1, etcs_rbc.command, ["terminate 1001"]).start()
    assert etcs_obu.expect("39", timeout=30).nid_message == 39


def test_ctrl_c_ends_a_wait(etcs_rbc):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    # A wait that is deaf to the signal is ended by this, with another exception.
    watchdog = threading.Timer(20, etcs_rbc.close)
    watchdog.start()
    threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        etcs_rbc.expect("159", timeout=float("inf"))
    watchdog.cancel()
    watchdog.join()
    signal.signal(signal.SIGINT, before)
    assert not etcs_rbc.closed


@on_linux
def test_a_block_frees_its_ports_and_threads():
    # tokio opens one pair of sockets for the whole process, the first time.
    etcs.Rbc().close()
    before = resources()
    with (
        etcs.Rbc(capture="rbc.pcapng", dns_listen="127.0.0.1:0") as rbc,
        etcs.Obu(rbc=rbc.contact, listen="127.0.0.1:0", jru="obu.jru", state="state.toml") as obu,
    ):
        obu.expect("2")
        assert resources() > before
    assert resources() == before
    with etcs.Rbc(listen=[rbc.address, obu.address], capture="rbc.pcapng") as again:
        assert again.address == rbc.address


@on_linux
def test_a_failed_start_leaves_nothing(tmp_path, etcs_rbc):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        before = resources()
        with pytest.raises(etcs.InputError, match=address):
            etcs.Rbc(listen=["127.0.0.1:0", address], capture="rbc.pcapng")
        with pytest.raises(etcs.InputError, match=address):
            etcs.Obu(rbc=etcs_rbc.contact, listen=address, capture="obu.pcapng", jru="obu.jru")
        assert resources() == before
    assert list(tmp_path.iterdir()) == []


UNCLOSED = """
import datetime, gc, os, sys
import etcs_radio as etcs

rbc = etcs.Rbc()
etcs.Obu(rbc=rbc.contact)
gc.collect()
rbc.expect("132", timeout=datetime.timedelta(seconds=20))
if os.fork() == 0:
    rbc.close()
    sys.exit(3)
print(os.waitstatus_to_exitcode(os.wait()[1]), rbc.status()["sessions"][0]["state"])
"""


def test_an_end_runs_without_a_reference_and_a_forked_child_can_exit():
    done = subprocess.run([sys.executable, "-c", UNCLOSED], capture_output=True, timeout=60)
    assert done.stdout == b"3 established\n", done.stderr
