import json
import random

import pytest

import etcs_radio as etcs

VERSION_MESSAGE = "2002c00000fa1fffffe840"


@pytest.mark.parametrize("form", [str, bytes, bytearray, memoryview])
def test_a_message_reads_alike_from_hex_and_octets(form):
    octets = bytes.fromhex(VERSION_MESSAGE)
    message = etcs.decode(VERSION_MESSAGE if form is str else form(octets))
    assert (message.nid_message, message["M_VERSION"], message.findings) == (32, 0x21, [])
    assert bytes(message) == octets
    last = message.fields[-1]
    assert (last.name, last.offset, last.bits, last.value) == ("M_VERSION", 75, 7, 0x21)
    assert "2.1" in last.meaning
    assert {message} == {etcs.decode(octets)}


def test_the_fields_of_foreign_messages_are_their_bits(root):
    lines = (root / "fixtures/captures/mission_v2_1.jsonl").read_text().splitlines()
    packets = [packet for packet in map(json.loads, lines) if "message_hex" in packet]
    assert len(packets) > 20
    for packet in packets:
        octets = bytes.fromhex(packet["message_hex"])
        bits = "".join(f"{octet:08b}" for octet in octets)
        message = etcs.decode(octets)
        assert message.nid_message == packet["nid_message"]
        for field in message.fields:
            assert field.value == int(bits[field.offset : field.offset + field.bits], 2)


def test_a_field_wider_than_64_bits_keeps_its_value():
    # Message 24 with the unknown packet 200, whose 100 bits of data are 1, zeros and 1.
    data = 1 << 99 | 1
    bits = f"{24:08b}{25:010b}{0:033b}{'1' * 24}{200:08b}{2:02b}{123:013b}{data:0100b}00"
    message = etcs.decode(int(bits, 2).to_bytes(25, "big"))
    assert message["DATA"] == data
    assert message.findings


def test_encode_gives_what_the_program_prints(run):
    octets = etcs.encode("24 P42 Q_RBC=0")
    assert octets.hex() == run("etcs", "encode", "24 P42 Q_RBC=0").stdout.strip()
    message = etcs.decode(octets)
    assert (message.packets, message["NID_RADIO"]) == ([42], 2**64 - 1)


def test_repeated_absent_and_unknown_names():
    message = etcs.decode(etcs.encode("146 T_TRAIN=5 T_TRAIN=7"))
    assert (message["t_train"], message.all("T_TRAIN")) == (5, [5, 7])
    assert "M_MODE" not in message
    with pytest.raises(KeyError, match="has no M_MODE"):
        message["M_MODE"]
    with pytest.raises(KeyError, match="no variable M_MOOD"):
        assert "M_MOOD" not in message


def test_a_cut_message_raises_the_programs_cause(run):
    with pytest.raises(etcs.DecodeError) as caught:
        etcs.decode(VERSION_MESSAGE[:-4])
    assert str(caught.value) in run("etcs", "decode", "--as=message", VERSION_MESSAGE[:-4]).stderr
    assert caught.value.partial["L_MESSAGE"] == 11


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: etcs.decode(""), "empty"),
        (lambda: etcs.decode("20 0g"), "column 5"),
        (lambda: etcs.decode(VERSION_MESSAGE, version="4.0"), "there are 1.0"),
        (lambda: etcs.encode("24 P42 Q_RBX=0"), "Q_RBX"),
    ],
)
def test_bad_input_is_a_value_error(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_number_is_no_message():
    with pytest.raises(TypeError, match="not int"):
        etcs.decode(32)


def test_random_octets_are_read_or_refused():
    chance = random.Random(1)
    refused = 0
    for _ in range(2000):
        octets = chance.randbytes(chance.randrange(1, 60))
        try:
            message = etcs.decode(octets)
        except etcs.DecodeError as error:
            refused += 1
            message = error.partial
        assert bytes(message) == octets
        assert all(field.value >> field.bits == 0 for field in message.fields)
    assert refused > 1000
