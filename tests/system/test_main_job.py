"""A console and a broker light all four chips, judged by the duty on the chip models."""

import json
import socket
import struct

import pytest
import websocket

from harness.gateway import ROOT, Gateway, ledgate
from harness.ola import Ola
from harness.packets import art, art_dmx
from harness.rigs import CHANNELS, DEVICES, edit, fixture, part, rig, strip
from harness.waiting import holds_for, wait_for

PATTERN = [(7 * slot + 3) % 256 for slot in range(512)]


def shows_pattern(gateway):
    return all(gateway.shows_slots(PATTERN[100 * i:100 * i + CHANNELS[name]], device=name) for i, name in enumerate(DEVICES))


def test_ola_and_mosquitto_light_every_chip(start, broker, peer, stack, tmp_path):
    gateway = start(rig(mqtt=broker.config, artnet={"loss_timeout_s": 2}))
    observer = broker.observe()
    observer.expect("ledgate/lobby/availability", "online")
    for name in DEVICES:
        broker.publish(f"ledgate/lobby/fixture/{name}/set", {"state": "ON", "brightness": 51, "color": {"r": 255, "g": 0, "b": 255}})

    def shows_home():
        return all(gateway.shows(name, [0.2] * 12 if name == "tail" else [0.2, 0, 0.2] * (CHANNELS[name] // 3)) for name in DEVICES)

    wait_for(shows_home)

    # OLA sends nothing until a poll reply has advertised the universe.
    ola = stack.enter_context(Ola(tmp_path / "ola", peer, artnet="ip = eth0"))
    ola.patch_output("ArtNet", universe=0)
    wait_for(lambda: ola.send(0, PATTERN) or shows_pattern(gateway), timeout_s=30)
    observer.expect("ledgate/lobby/fixture/ring/state", control="console", holder="Art-Net 10.0.0.2")
    wait_for(shows_home)


def test_every_chip_follows_artdmx(start, console):
    gateway = start(rig())
    console.dmx(0, PATTERN)
    wait_for(lambda: shows_pattern(gateway))


@pytest.mark.parametrize("universe", [0, 15, 16, 255, 256, 0x1234, 32767])
def test_all_fifteen_address_bits_count(start, console, universe):
    gateway = start(strip([fixture("wall", artnet_universe=universe)]))
    for bit in range(15):
        console.dmx(universe ^ 1 << bit, [255] * 12)
    wait_for(lambda: gateway.listener("artnet")["packets"] == 15)
    assert gateway.universe(universe)["packets"] == 0
    console.dmx(universe, [51] * 12)
    gateway.expect("wall", [0.2] * 12)


def test_sixteen_bit_slots_come_high_byte_first(start, console):
    gateway = start(strip([fixture("wall", artnet_universe=0, bits=16, address=3)]))
    values = [0, 1, 255, 256, 0x1234, 0x8000, 0xFFFE, 0xFFFF, 2, 3, 4, 5]
    console.dmx(0, b"\xff\xff" + struct.pack(">12H", *values))
    wait_for(lambda: [round(duty * 65535) for duty in gateway.duty("wall")] == values)


@pytest.mark.parametrize("pack, in_first", [("whole", 510), ("dense", 512)])
def test_a_fixture_goes_on_in_the_next_universe(start, console, pack, in_first):
    gateway = start(strip([fixture("wall", artnet_universe=4, pack=pack)], chips=50))
    console.dmx(4, [10] * 512)
    console.dmx(5, [20] * 512)
    gateway.expect_slots([10] * in_first + [20] * (600 - in_first))


def test_a_dense_sixteen_bit_value_may_straddle_universes(start, console):
    gateway = start(strip([fixture("wall", artnet_universe=0, pack="dense", bits=16, address=512)]))
    console.dmx(0, [0] * 511 + [0x12])
    console.dmx(1, [0x34, 0xFF, 0xFF])
    gateway.expect("wall", [0x1234 / 65535, 1, 0])


def test_a_fixture_spans_devices_in_its_own_wiring(start, console):
    outputs = [{"device": "cove", "first": 3, "count": 6, "reverse": True}, {"device": "wall", "count": 3}]
    gateway = start(rig(fixtures=[fixture("long", "grb", outputs, artnet_universe=0)]))
    console.dmx(0, [1, 2, 3, 4, 5, 6, 7, 8, 9])
    gateway.expect_slots([0, 0, 0, 5, 4, 6, 2, 1, 3, 0], device="cove")
    gateway.expect_slots([8, 7, 9, 0])


def test_single_mode_gives_all_pixels_one_colour(start, console):
    gateway = start(strip([fixture("wall", "wbgr", artnet_universe=0, mode="single")]))
    console.dmx(0, [10, 20, 30, 40, 99, 99])
    gateway.expect_slots([40, 30, 20, 10] * 3)


def test_gamma_and_white_balance(start, console):
    config = edit(strip(), "fixtures", "wall", gamma=None, white_balance={"g": 0.5})
    gateway = start(config)
    console.dmx(0, [128, 128, 255, 0, 255, 64])
    gateway.expect("wall", [(128 / 255) ** 2.2, 0.5 * (128 / 255) ** 2.2, 1, 0, 0.5, (64 / 255) ** 2.2])


def test_live_dmx_wins_over_the_home_state(start, console):
    gateway = start(strip([part("a", 0, 3, artnet_universe=0), part("b", 3, 3)]))
    gateway.set("a", state="ON")
    gateway.set("b", state="ON")
    console.dmx(0, [51, 51, 51, 51])
    gateway.expect("wall", [0.2, 0.2, 0.2, 1, 1, 1, 0])


def test_malformed_packets_are_counted_and_change_nothing(start, console):
    gateway = start(strip())
    console.dmx(0, [51] * 12)
    gateway.expect("wall", [0.2] * 12)
    good = art_dmx(0, [255] * 12)
    bad = [b"", b"Art-Net", b"Art-Nut\0" + good[8:], good[:17], good[:18], art(0x5000, good[12:], version=13), art_dmx(0, [255] * 12, length=0), bytes(3000)]
    for packet in bad:
        console.send(packet)
    wait_for(lambda: gateway.listener("artnet")["malformed"] == len(bad))
    assert gateway.universe(0)["malformed"] == 3
    assert gateway.shows("wall", [0.2] * 12)


def test_status_has_the_designed_shape(start):
    status = start(rig()).status()
    assert [item["id"] for item in status["fixtures"]] == DEVICES
    assert [item["id"] for item in status["buses"]] == ["i2c1", "spi1", "pins", "fast"]
    assert [(item["protocol"], item["universe"]) for item in status["universes"]] == [("artnet", 0)]
    assert {"id": "ring", "chip": "al5887", "online": True, "faults": []}.items() <= status["devices"][0].items()


def test_the_websocket_carries_live_pixels(start, console, stack):
    gateway = start(edit(strip(), "fixtures", "wall", gamma=2.2))
    page = websocket.create_connection(f"ws://127.0.0.1:{gateway.port}/ws", timeout=15)
    stack.callback(page.shutdown)
    page.send(json.dumps({"type": "watch", "pixels": True}))
    console.dmx(0, [255, 0, 128] * 4)
    wait_for(lambda: page.recv() == b"\0\0\0\1" + bytes([255, 0, 128] * 4))


def test_chains_are_sent_again_after_losing_power(start):
    gateway = start(rig())
    for name in ("cove", "wall"):
        gateway.set(name, state="ON")
        gateway.expect(name, [1] * CHANNELS[name])
        gateway.stage(name, "reset")
        gateway.expect(name, [1] * CHANNELS[name])
        assert gateway.model(name)["power_ons"] == 2


def test_shared_enable_and_reset_lines_are_raised_once(start):
    config = rig()
    for name in ("ring", "panel"):
        edit(config, "devices", name, enable_line=5, reset_line={"chip": "expander", "line": 2})
    gateway = start(config)
    for name in ("ring", "panel"):
        gateway.set(name, state="ON")
        gateway.expect(name, [1] * CHANNELS[name])
    gateway.stage("ring", "offline")
    wait_for(lambda: not gateway.device("ring")["online"])
    holds_for(lambda: gateway.shows("panel", [1] * 18), 1.2)
    assert gateway.model("panel")["blinks"] == 0


def test_missing_device_nodes_say_how_to_fix_it(start, tmp_path):
    config = rig()
    (tmp_path / "file").write_text("precious")
    for bus, path in {"i2c1": "/dev/i2c-97", "spi1": str(tmp_path / "file"), "pins": "no-such-label", "fast": "/dev/spidev97.0"}.items():
        edit(config, "buses", bus, path=path)
    gateway = start(config, arguments=())
    advice = {device["id"]: device["faults"][0]["advice"] for device in gateway.status()["devices"]}
    assert "/dev/i2c-97 does not exist" in advice["ring"] and "modprobe i2c-dev" in advice["ring"]
    assert "is not a device node" in advice["panel"] and (tmp_path / "file").read_text() == "precious"
    assert 'label "no-such-label"' in advice["cove"] and "gpiodetect" in advice["cove"]
    assert "dtparam=spi=on" in advice["wall"]
    holds_for(lambda: gateway.log.count("/dev/spidev97.0") == 1, 1.2)


def test_a_node_that_may_not_be_opened_names_the_group(start, tmp_path):
    (tmp_path / "locked").touch(mode=0)
    config = edit(strip(), "buses", "fast", path=str(tmp_path / "locked"))
    gateway = start(config, arguments=(), wrapper=("setpriv", "--bounding-set=-all", "--inh-caps=-all"))
    assert "usermod -aG spi" in gateway.device("wall")["faults"][0]["advice"]


@pytest.mark.parametrize("key, kind", [("artnet", socket.SOCK_DGRAM), ("web", socket.SOCK_STREAM)])
def test_a_port_that_is_taken_is_named(tmp_path, key, kind):
    with socket.socket(socket.AF_INET, kind) as squatter:
        squatter.bind(("127.0.0.1", 0))
        port = squatter.getsockname()[1]
        if kind == socket.SOCK_STREAM:
            squatter.listen()
        result = ledgate("run", "--simulate", "--config", Gateway(tmp_path, strip(**{key: {"port": port}})).path)
    assert result.returncode == 1
    assert f"port {port}" in result.stderr and f"{key}.port" in result.stderr


@pytest.mark.parametrize("example", sorted((ROOT / "config/examples").glob("*.json")), ids=lambda path: path.stem)
def test_every_example_runs_on_the_simulator(start, example):
    config = json.loads(ledgate("check", "--json", "--config", example).stdout)
    del config["state_dir"], config["web"]
    config.get("mqtt", {}).update(host="127.0.0.1", password_file=None)
    gateway = start(config)
    for item in config["fixtures"]:
        gateway.set(item["id"], state="ON")
    wait_for(lambda: all(max(gateway.duty(device["id"])) > 0 for device in config["devices"]))
