import json

import pytest

import etcs_radio as etcs

pytestmark = pytest.mark.filterwarnings("ignore::etcs_radio.RecordingWarning")


def test_a_foreign_capture_has_the_programs_findings(root, run):
    file = root / "fixtures/captures/mission_v2_1.pcap"
    printed = map(json.loads, run("etcs", "check", "--json", "--mac=off", file).stdout.splitlines())
    findings = etcs.check(file, mac="off")
    assert [(each.clause, each.text, each.peer) for each in findings] == [
        (each["clause"], each["text"], each["peer"]) for each in printed
    ]
    assert "7.5.1.92" in [finding.clause for finding in findings]


def test_keys_reveal_a_wrong_mac_and_their_lack_is_told(root):
    folder = root / "fixtures/real-mac"
    file = folder / "foreign-train-wrong-long-mac.pcap"
    assert any("MAC" in each.text for each in etcs.check(file, keys=folder / "keys.toml"))
    with pytest.warns(etcs.RecordingWarning, match="MACs were not checked"):
        etcs.check(file)


def test_a_clean_capture_has_no_findings(root):
    assert etcs.check(root / "fixtures/flawed/clean.pcap.gz") == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"", "it is empty"), (b"hello\n", "line 1"), (b'{"event":"note"}\n', "no EuroRadio")],
)
def test_a_file_without_a_dialogue_is_no_pass(tmp_path, content, cause, capfd):
    (tmp_path / "-file").write_bytes(content)
    with pytest.raises(etcs.UnjudgedError, match=cause):
        etcs.check("-file")
    assert capfd.readouterr().err == ""


def test_a_log_of_connections_without_a_message_is_no_pass(tmp_path, etcs_rbc, etcs_obu):
    etcs_rbc.expect("159")
    events = [event for event in etcs_rbc.events if event["event"] != "message"]
    (tmp_path / "log").write_text("".join(json.dumps(event) + "\n" for event in events))
    with pytest.raises(etcs.UnjudgedError, match="no radio message"):
        etcs.check("log")


def test_a_cut_capture_raises_with_the_findings_so_far(root, tmp_path):
    whole = (root / "fixtures/captures/mission_v2_1.pcap").read_bytes()
    (tmp_path / "cut.pcap").write_bytes(whole[:-30])
    with pytest.raises(etcs.UnjudgedError, match=r"cut\.pcap") as caught:
        etcs.check("cut.pcap", mac="off")
    assert "7.5.1.92" in [finding.clause for finding in caught.value.findings]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "missing.pcap: No such file"),
        ({"key": "x"}, "the nearest known key is keys"),
        ({"keys": ""}, "the value is empty"),
        ({"form": "pdf"}, "invalid value 'pdf'"),
    ],
)
def test_a_wrong_call_is_an_input_error(settings, cause):
    with pytest.raises(etcs.InputError, match=cause):
        etcs.check("missing.pcap", **settings)


def test_what_the_ends_record_is_whole_after_their_block(root, tmp_path):
    keys = root / "fixtures/real-mac/keys.toml"
    with (
        etcs.Rbc(keys=keys, capture=tmp_path / "rbc.pcapng") as rbc,
        etcs.Obu(keys=keys, rbc=rbc.contact, jru="obu.jru") as obu,
    ):
        obu.expect("2")
        obu.command("send 136 P0 P11")
        rbc.expect("136 P11")
    for findings in (etcs.check("rbc.pcapng", keys=keys), etcs.check("obu.jru", form="jru")):
        assert any("may not carry packet 11" in finding.text for finding in findings)
    shown = repr((rbc, obu, rbc.events, obu.events)) + rbc.write_chart("chart.html").read_text()
    assert "585eba73" in keys.read_text()
    assert "585eba73" not in shown
