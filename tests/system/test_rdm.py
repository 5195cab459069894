"""RDM over Art-Net, and what Wireshark makes of every packet that ledgate sends."""

import json
import struct
import subprocess

import pytest

from harness.ola import Ola
from harness.packets import ARTNET_PORT, GET, OP_POLL_REPLY, OP_RDM, OP_TOD_DATA, SET, Console, art_poll, art_rdm, art_tod_control, art_tod_request
from harness.rigs import edit, fixture, part, rig, strip
from harness.waiting import wait_for

QUEUED, STATUS, DEVICE_INFO, LABEL, PERSONALITY, ADDRESS, IDENTIFY = 0x20, 0x30, 0x60, 0x82, 0xE0, 0xF0, 0x1000
PROGRAMMABLE = {"bind": "127.0.0.1", "remote_programming": True}


@pytest.fixture
def desk(stack):
    return stack.enter_context(Console(port=ARTNET_PORT))


def test_ola_discovers_reads_and_sets(start, peer, stack, tmp_path):
    gateway = start(rig(artnet={"remote_programming": True}, power_on="on"))
    ola = stack.enter_context(Ola(tmp_path / "ola", peer, artnet="ip = eth0"))
    ola.patch_output("ArtNet", universe=0)
    uids = wait_for(lambda: ola.run("ola_rdm_discover", "--full", "--universe", 0).split(), timeout_s=40)
    labels = {ola.run("ola_rdm_get", "--universe", 0, "--uid", uid, "device_label").split()[-1]: uid for uid in uids}
    assert sorted(labels) == ["Cove", "Panel", "Ring", "Tail", "Wall"]

    ring = ["--universe", 0, "--uid", labels["Ring"]]
    assert "DMX Footprint: 36" in ola.run("ola_rdm_get", *ring, "device_info")
    ola.run("ola_rdm_set", *ring, "dmx_start_address", 41)
    assert gateway.fixture("ring")["dmx"]["address"] == 41
    gateway.stage("ring", "open", 13)
    wait_for(lambda: gateway.faults("ring"))
    assert "Error: Lamp or cable failure" in ola.run("ola_rdm_get", *ring, "status_messages", 2)


def test_uids_are_stable_and_tables_come_in_blocks(start, desk):
    fixtures = [part(f"f{i}", i, 1, artnet_universe=0, address=i + 1) for i in range(250)]
    gateway = start(strip(fixtures, chips=21, artnet=PROGRAMMABLE))
    first = desk.uids(0)
    second = desk.receive(OP_TOD_DATA)
    assert len(set(first)) == 200 and second[24:28] == bytes([0, 250, 1, 50])
    assert first[0].hex() == "7ff0498f0952"
    gateway.reload(strip(fixtures[2::-1], artnet=PROGRAMMABLE))
    assert wait_for(lambda: desk.receive(OP_TOD_DATA))[28:] == b"".join(first[2::-1])


def test_personality_address_and_label_apply_and_last(start, desk):
    gateway = start(strip(artnet=PROGRAMMABLE))
    uid = desk.uids(0)[0]
    assert [desk.rdm(0, uid, GET, 0xE1, bytes([number]))[1:3] for number in (1, 2, 3, 4)] == [struct.pack(">H", size) for size in (12, 24, 3, 6)]
    assert desk.rdm(0, uid, SET, PERSONALITY, b"\4") == desk.rdm(0, uid, SET, ADDRESS, b"\0\x0b") == b""
    assert desk.rdm(0, uid, SET, LABEL, "Küche".encode()) == b""
    gateway.restart()
    assert desk.rdm(0, uid, GET, LABEL) == "Küche".encode() and desk.rdm(0, uid, GET, DEVICE_INFO)[10:16] == bytes([0, 6, 4, 4, 0, 11])
    desk.dmx(0, [0] * 10 + [0x12, 0x34, 0, 0, 0xFF, 0xFF])
    gateway.expect("wall", [0x1234 / 65535, 0, 1] * 4)

    # Editing the address in the file takes it back.
    gateway.reload(strip([fixture("wall", artnet_universe=0, address=5)], artnet=PROGRAMMABLE))
    assert desk.rdm(0, uid, GET, ADDRESS) == b"\0\5"


def test_bad_requests_get_the_right_nack_or_silence(start, desk):
    start(strip(artnet=PROGRAMMABLE))
    uid = desk.uids(0)[0]
    assert desk.rdm(0, uid, GET, 0x7FFF) == 0 and desk.rdm(0, uid, GET, ADDRESS, b"x") == 1 and desk.rdm(0, uid, SET, LABEL, b"x" * 33) == 1
    assert desk.rdm(0, uid, SET, DEVICE_INFO) == 5 and desk.rdm(0, uid, SET, ADDRESS, b"\1\xf6") == 6 and desk.rdm(0, uid, SET, LABEL, b"\xff") == 6
    assert desk.rdm(0, uid, GET, ADDRESS, sub_device=0xFFFF) == 9
    desk.send(art_rdm(0, uid, GET, ADDRESS)[:-1] + b"\0")
    desk.send(art_rdm(0, bytes(6), GET, ADDRESS))
    desk.send(art_rdm(0, b"\xff" * 6, SET, ADDRESS, b"\0\7"))
    assert desk.rdm(0, uid, GET, ADDRESS) == b"\0\7"


def test_without_remote_programming_only_identify_can_be_set(start, desk):
    gateway = start(edit(strip(artnet={"bind": "127.0.0.1"}), "fixtures", "wall", name="й" * 20))
    uid = desk.uids(0)[0]
    assert [desk.rdm(0, uid, SET, pid, data) for pid, data in [(LABEL, b"x"), (ADDRESS, b"\0\2"), (PERSONALITY, b"\2")]] == [4, 4, 4]
    assert desk.rdm(0, uid, GET, LABEL).decode() == "й" * 16
    assert desk.rdm(0, uid, SET, IDENTIFY, b"\1") == b"" and desk.rdm(0, uid, GET, IDENTIFY) == b"\1"
    for level in (0.5, 0, 0.5):
        gateway.expect("wall", [level] * 12)


def test_status_messages_carry_the_failed_led(start, desk):
    gateway = start(rig(artnet=PROGRAMMABLE, power_on="on"))
    ring, tail = desk.uids(0)[:2]
    gateway.stage("ring", "open", 13)
    wait_for(lambda: gateway.faults("ring"))
    failed = struct.pack(">HBHhh", 0, 4, 0x46, 4, 1)
    assert desk.rdm(0, tail, GET, STATUS, b"\2") == b""
    assert [desk.rdm(0, ring, GET, STATUS, kind) for kind in (b"\4", b"\1", b"\2")] == [failed, failed, b""]
    desk.uids(0, request=art_tod_control)
    assert desk.rdm(0, ring, GET, QUEUED, b"\2") == failed
    gateway.stage("ring", "open", 13, active=False)
    assert wait_for(lambda: desk.rdm(0, ring, GET, STATUS, b"\2")) == struct.pack(">HBHhh", 0, 0x14, 0x46, 4, 1)


def test_a_reload_keeps_a_responders_messages_and_renews_the_rest(start, desk):
    config = edit(rig(artnet=PROGRAMMABLE, power_on="on"), "fixtures", "ring", name="Ring by the door")
    gateway = start(config)
    ring = desk.uids(0)[0]
    gateway.stage("ring", "open", 13)
    wait_for(lambda: gateway.faults("ring"))
    assert gateway.reload(edit(config, "fixtures", "ring", name="Hall"))
    assert desk.rdm(0, ring, GET, LABEL) == b"Hall"
    assert desk.rdm(0, ring, GET, STATUS, b"\4") == struct.pack(">HBHhh", 0, 4, 0x46, 4, 1)
    assert gateway.reload(edit(config, "fixtures", "ring", dmx={"sacn_universe": 1}))
    # The table that the first reload sent unasked may still be waiting to be read.
    wait_for(lambda: ring not in desk.uids(0))


def dissect(packets, folder):
    """Wraps the payloads in UDP on port 6454, and has tshark read them."""
    (folder / "packets.txt").write_text("".join(f"0 {packet.hex(' ')}\n" for packet in packets))
    subprocess.run(["text2pcap", "-q", "-u", "6454,6454", "packets.txt", "packets.pcap"], cwd=folder, check=True, capture_output=True)
    output = subprocess.run(["tshark", "-n", "-r", "packets.pcap", "-T", "ek"], cwd=folder, check=True, capture_output=True, text=True).stdout
    assert "malformed" not in output.lower() and "_ws_expert" not in output

    def flatten(layer):
        for key, value in layer.items():
            yield from flatten(value) if isinstance(value, dict) else [(key.split("_", 1)[-1], value)]

    return [dict(flatten(json.loads(line)["layers"])) for line in output.splitlines() if '"layers"' in line]


def test_wireshark_reads_every_kind_of_packet(start, desk, tmp_path):
    start(strip([fixture("wall", artnet_universe=0x123, address=9)], artnet=PROGRAMMABLE))
    uid = desk.uids(0x123)[0]
    gets = [(DEVICE_INFO, b""), (0x50, b""), (0x80, b""), (0x81, b""), (LABEL, b""), (0xC0, b""), (PERSONALITY, b""), (0xE1, b"\2"),
            (ADDRESS, b""), (IDENTIFY, b""), (STATUS, b"\2"), (0x7FFF, b"")]
    exchanges = [(art_poll(), OP_POLL_REPLY), (art_tod_request(0x123), OP_TOD_DATA), (art_rdm(0x123, uid, SET, IDENTIFY, b"\0"), OP_RDM)]
    exchanges += [(art_rdm(0x123, uid, GET, pid, data), OP_RDM) for pid, data in gets]
    reply, table, *responses = dissect([desk.send(request) or desk.receive(opcode) for request, opcode in exchanges], tmp_path)

    def number(fields, name):
        return int(fields[name], 0)

    assert (reply["artnet_poll_reply_ip_address"], reply["artnet_poll_reply_long_name"]) == ("127.0.0.1", "Lobby")
    assert [number(reply, f"artnet_poll_reply_{name}") for name in ("port_nr", "netswitch", "subswitch", "swout_1", "esta_man",
                                                                    "bind_index")] == [6454, 1, 2, 3, 0x7FF0, 1]
    assert number(table, "artnet_tod_data_uid_total") == 1 and table["artnet_tod_data_tod"].replace(":", "") == uid.hex()
    assert [number(response, "rdm_pid") for response in responses[1:]] == [pid for pid, _ in gets]
    assert {response["rdm_checksum_status"] for response in responses} == {"1"}
    assert (number(responses[1], "rdm_pd_dmx_footprint"), number(responses[1], "rdm_pd_dmx_start_address")) == (12, 9)
    assert responses[5]["rdm_pd_device_label"] == "Wall"


def test_a_controller_that_waits_for_each_answer_always_gets_it(start, desk):
    gateway = start(rig(artnet=PROGRAMMABLE))
    uid = desk.uids(0)[0]
    for _ in range(600):
        assert len(desk.rdm(0, uid, GET, DEVICE_INFO)) == 19
    for _ in range(300):
        assert uid in desk.uids(0) and desk.address().bind_index == 1
    assert gateway.listener("artnet")["throttled"] == 0


def test_so_it_does_beside_one_that_floods(start, desk, stack):
    gateway = start(rig(artnet=PROGRAMMABLE))
    flooder = stack.enter_context(Console("127.0.0.3"))
    uid = desk.uids(0)[0]
    for _ in range(8):
        for _ in range(10):
            for _ in range(50):
                flooder.send(art_rdm(0, uid, GET, DEVICE_INFO))
            gateway.listener("artnet")
        assert len(desk.rdm(0, uid, GET, DEVICE_INFO)) == 19
    assert gateway.listener("artnet")["throttled"] > 0
