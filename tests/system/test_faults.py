"""Finding the LED that has failed, telling the truth about it, and healing."""

import random
import time

import pytest

from harness.rigs import CHANNELS, DEVICES, edit, fixture, rig, strip
from harness.waiting import holds_for, paced, wait_for

DIODES = ["open", "short", "overheat_warning", "thermal_shutdown", "undervoltage", "reset", "offline"]
SUPPORTED = {
    "ring": DIODES,
    "panel": DIODES,
    "tail": ["open", "overheat_warning", "thermal_shutdown", "undervoltage", "reset", "rext_short", "external", "message_error", "offline"],
    "cove": ["timing"],
}


def wired(**changes):
    config = rig(**changes)
    for line, name in enumerate(["ring", "tail", "panel"]):
        edit(config, "devices", name, fault_line=line)
    return edit(config, "devices", "cove", resend_ms=50)


def light_all(gateway):
    for name in DEVICES:
        gateway.set(name, state="ON")
    for name in DEVICES:
        gateway.expect(name, [1] * CHANNELS[name])


@pytest.mark.parametrize("device, kind", [(device, kind) for device, kinds in SUPPORTED.items() for kind in kinds])
def test_each_fault_is_raised_cleared_and_leaves_the_light_right(start, device, kind):
    gateway = start(wired())
    light_all(gateway)
    channel = 7 if kind in ("open", "short") else None
    gateway.stage(device, kind, channel)
    wait_for(lambda: (kind, channel) in gateway.faults(device))
    assert gateway.device(device)["online"] == (kind != "offline")
    assert all(not gateway.faults(other) for other in DEVICES if other != device)

    gateway.stage(device, kind, channel, active=False)
    wait_for(lambda: not gateway.faults(device))
    gateway.expect(device, [1] * CHANNELS[device], timeout_s=30)
    assert all(gateway.model(other)["blinks"] == (other == "tail") * 12 for other in DEVICES if other != device)


def test_a_fault_reads_the_same_everywhere(start, broker):
    gateway = start(edit(rig(mqtt=broker.config), "fixtures", "ring", layout="grb"))
    observer = broker.observe()
    light_all(gateway)
    gateway.stage("ring", "open", 12)
    fault = wait_for(lambda: gateway.status()["devices"][0]["faults"])[0]
    named = {"kind": "open", "device": "ring", "channel": 12, "fixture": "ring", "pixel": 4, "color": "green", "text": "Ring, pixel 4, green: open"}
    assert named.items() <= fault.items()
    observer.expect("ledgate/lobby/device/ring/state", faults=[fault], online=True, chip="al5887")
    observer.expect("ledgate/lobby/event", {"event": "raised", **fault})
    assert f"Ring, pixel 4, green: open (open, device ring, channel 12, fixture ring, since {fault['since']})" in gateway.log
    assert gateway.api("GET", "/history")["history"] == [fault]

    gateway.stage("ring", "open", 12, active=False)
    observer.expect("ledgate/lobby/event", event="cleared", since=fault["since"], **named)
    observer.expect("ledgate/lobby/device/ring/state", faults=[])


def test_a_fault_of_the_whole_chip_names_no_channel(start):
    gateway = start(rig())
    gateway.stage("tail", "rext_short")
    fault = wait_for(lambda: gateway.device("tail")["faults"])[0]
    assert not {"channel", "fixture", "pixel", "color"} & fault.keys()


def test_a_shared_line_calls_for_a_poll_also_while_another_chip_holds_it(start):
    config = rig()
    for name in ("ring", "panel"):
        edit(config, "devices", name, fault_line=6, poll_ms=60000)
    gateway = start(edit(config, "devices", "tail", fault_line=7, poll_ms=60000))
    light_all(gateway)
    for device, channel in [("ring", 1), ("panel", 2), ("ring", 3), ("tail", 4)]:
        gateway.stage(device, "open", channel)
        wait_for(lambda: ("open", channel) in gateway.faults(device), timeout_s=5)


def test_a_neighbours_flag_is_an_external_fault(start):
    config = edit(rig(), "devices", "tail", fault_line=7)
    config["devices"].append({"id": "next", "chip": "aled1262zt", "bus": "i2c1", "address": "0x22", "fault_line": 7})
    gateway = start(config)
    light_all(gateway)
    gateway.stage("tail", "open", 0)
    wait_for(lambda: gateway.faults("next") == {("external", None)} and gateway.faults("tail") == {("open", 0)})


@pytest.mark.parametrize("device, dim", [("ring", 5), ("tail", 0)])
def test_a_fault_stays_until_its_channel_is_seen_healthy_while_lit(start, device, dim):
    gateway = start(rig())
    light_all(gateway)
    gateway.stage(device, "open", 1)
    wait_for(lambda: gateway.faults(device))
    gateway.set(device, brightness=dim)
    gateway.expect(device, [dim / 255])
    gateway.stage(device, "open", 1, active=False)
    holds_for(lambda: gateway.faults(device) == {("open", 1)}, 2)
    gateway.set(device, brightness=200)
    wait_for(lambda: not gateway.faults(device))


def test_channels_in_no_fixture_raise_nothing(start):
    fixtures = [fixture(name, "w", [{"device": name, "count": 3}]) for name in ("ring", "tail")]
    # Staged at once: a blank ALED1262ZT lights, and so finds, every channel before ledgate starts.
    gateway = start(wired(fixtures=fixtures), arguments=("--simulate", "--stage", "tail:open:5", "--stage", "ring:short:5"))
    for name in ("ring", "tail"):
        gateway.set(name, state="ON")
        gateway.stage(name, "open", 0)
        wait_for(lambda: gateway.faults(name) == {("open", 0)})
    assert len(gateway.api("GET", "/history")["history"]) == 2


@pytest.mark.parametrize("device", ["ring", "tail"])
def test_a_fault_that_comes_and_goes_between_polls_is_not_lost(start, device):
    gateway = start(edit(rig(), "devices", device, poll_ms=1000))
    light_all(gateway)
    gateway.stage(device, "open", 2)
    gateway.stage(device, "open", 2, active=False)
    gateway.stage(device, "bus_error")
    gateway.set(device, brightness=200)
    wait_for(lambda: [fault["channel"] for fault in gateway.api("GET", "/history")["history"]] == [2])


def test_a_flapping_fault_is_one_entry_with_a_count(start, broker):
    gateway = start(edit(rig(mqtt=broker.config), "devices", "ring", poll_ms=20))
    observer = broker.observe()
    light_all(gateway)
    for step in paced(5, 4):
        gateway.stage("ring", "open", 0, active=step % 2 == 0)
    history = gateway.api("GET", "/history")["history"]
    assert len(history) == 1 and history[0]["count"] >= 5
    assert len(observer.payloads("ledgate/lobby/event")) == 1 and gateway.log.count("fault raised") == 1


def test_the_history_is_bounded(start):
    buses = [{"id": f"b{i}", "type": "spi", "path": f"/dev/spidev{i}.0"} for i in range(8)]
    devices = [{"id": f"d{i}", "chip": "al5887", "bus": f"b{i}"} for i in range(8)]
    gateway = start(rig(buses=buses, devices=devices, fixtures=[fixture(f"d{i}") for i in range(8)], power_on="on"))
    for i in range(8 * 36):
        gateway.stage(f"d{i // 36}", "open", i % 36)
    wait_for(lambda: sum(len(device["faults"]) for device in gateway.status()["devices"]) == 288)
    assert len(gateway.api("GET", "/history")["history"]) == 256
    assert gateway.log.count("fault raised") < 288


def test_a_short_is_switched_off_and_tried_again_with_back_off(start):
    gateway = start(rig())
    light_all(gateway)
    gateway.stage("ring", "short", 4)
    gateway.expect("ring", [1, 0, 1], first=3)
    tried = [time.monotonic()]
    for blinks in (2, 3):
        wait_for(lambda: gateway.model("ring")["blinks"] == blinks)
        tried.append(time.monotonic())
    assert tried[2] - tried[1] > 1.3 * (tried[1] - tried[0])
    assert gateway.shows("ring", [1, 0, 1], first=3) and gateway.device("ring")["faults"][0]["count"] == 1

    gateway.stage("ring", "short", 4, active=False)
    gateway.api("POST", "/devices/ring/clear")
    gateway.expect("ring", [1] * 36, timeout_s=4)
    wait_for(lambda: not gateway.faults("ring"))


def test_clearing_does_not_hide_what_is_still_wrong(start):
    gateway = start(edit(rig(), "devices", "ring", poll_ms=60000, fault_line=1))
    light_all(gateway)
    gateway.stage("ring", "short", 4)
    gateway.expect("ring", [0], first=4)
    gateway.api("POST", "/clear")
    wait_for(lambda: gateway.faults("ring") == {("short", 4)} and gateway.shows("ring", [0], first=4))


def test_a_hot_chip_is_dimmed_smoothly_and_restored_late(start):
    gateway = start(rig())
    light_all(gateway)
    gateway.stage("ring", "overheat_warning")
    seen = []
    wait_for(lambda: seen.append(gateway.duty("ring")[0]) or seen[-1] <= 0.5)
    assert seen == sorted(seen, reverse=True) and len(set(seen)) > 10
    assert gateway.shows("tail", [1] * 12) and gateway.model("ring")["blinks"] == 0

    gateway.stage("ring", "overheat_warning", active=False)
    wait_for(lambda: not gateway.faults("ring"))
    holds_for(lambda: gateway.duty("ring")[0] <= 0.5, 2)
    gateway.expect("ring", [1] * 36, timeout_s=30)


@pytest.mark.parametrize("device", DEVICES)
def test_a_chip_that_is_absent_at_start_shows_the_frame_once_it_comes(start, console, device):
    gateway = start(rig(), arguments=("--simulate", "--stage", f"{device}:offline"))
    console.dmx(0, [255] * 512)
    for other in set(DEVICES) - {device}:
        gateway.expect(other, [1] * CHANNELS[other])
    gateway.stage(device, "offline", active=False)
    gateway.expect(device, [1] * CHANNELS[device], timeout_s=5)


def test_a_stuck_bus_stalls_only_itself(start, console):
    gateway = start(rig())
    gateway.stage("ring", "bus_stuck")
    for level in range(1, 40):
        console.dmx(0, [level] * 512)
        gateway.expect_slots([level] * 36, timeout_s=0.9)
    assert "is stuck" in wait_for(lambda: gateway.device("ring")["faults"])[0]["advice"]
    gateway.stage("ring", "bus_stuck", active=False)
    console.dmx(0, [39] * 512)
    gateway.expect_slots([39] * 36, device="ring")


def test_one_failed_transfer_is_mended_in_silence(start, console):
    gateway = start(rig())
    for level, device in enumerate(DEVICES, 100):
        gateway.stage(device, "bus_error")
        console.dmx(0, [level] * 512)
        gateway.expect_slots([level] * CHANNELS[device], device=device)
    assert gateway.api("GET", "/history")["history"] == []


def test_a_supply_scales_its_devices_together_and_keeps_colour(start):
    gateway = start(rig(supplies=[{"id": "psu", "limit_ma": 200, "devices": ["cove", "wall"]}]))
    gateway.set("cove", color={"r": 255, "g": 0, "b": 0})
    gateway.expect("cove", [1, 0, 0] * 8)
    # 8 x 20 mA and 12 x (20 + 4) mA.
    gateway.set("wall", color={"r": 255, "g": 51, "b": 0})
    gateway.set("ring", state="ON")
    scale = 200 / 448
    gateway.expect("cove", [scale, 0, 0] * 8)
    gateway.expect("wall", [scale, scale / 5, 0] * 12)
    gateway.expect("ring", [1] * 36)
    status = gateway.status()
    assert status["supplies"][0]["current_ma"] == 200 and status["devices"][0]["current_ma"] == 720
    gateway.set("wall", state="OFF")
    gateway.expect("cove", [1, 0, 0] * 8)


def test_the_budget_holds_with_the_coarse_steps_of_the_aled1262zt(start):
    gateway = start(rig(supplies=[{"id": "psu", "limit_ma": 234.5, "devices": ["tail"]}]))
    gateway.set("tail", state="ON")
    assert 220 < wait_for(lambda: 20 * sum(gateway.duty("tail"))) <= 234.5


def test_the_running_daemon_tests_itself_and_restores_the_light(start):
    gateway = start(rig())
    gateway.set("panel", color={"r": 255, "g": 0, "b": 0})
    gateway.stage("panel", "open", 17)
    assert gateway.api("POST", "/devices/panel/selftest")["total"] == 18
    assert gateway.request("POST", "/api/selftest").status == 409
    assert gateway.fixture("panel")["control"] == "test"
    lit = set()

    def finished():
        channels = [channel for channel, duty in enumerate(gateway.duty("panel")) if 0.4 < duty < 0.6]
        assert len(channels) <= 1
        lit.update(channels)
        return gateway.api("GET", "/selftest")["state"] != "running"

    wait_for(finished)
    result = gateway.api("GET", "/selftest")
    assert len(lit) > 9 and (result["state"], result["done"], result["verified"]) == ("failed", 18, 18)
    assert [failure["text"] for failure in result["failures"]] == ["Panel, pixel 5, blue: open"]
    gateway.expect("panel", [1, 0, 0] * 6)


def test_identify_blinks_a_device_or_a_fixture(start):
    gateway = start(strip())
    for route in ("/devices/wall/identify", "/fixtures/wall/identify"):
        gateway.api("POST", route)
        for level in (0.5, 0, 0.5):
            gateway.expect("wall", [level] * 12)
        gateway.api("DELETE", "/selftest")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_any_sequence_of_faults_and_frames_ends_right(start, console, seed):
    chance = random.Random(seed)
    gateway = start(wired(artnet={"loss_timeout_s": 600}))
    staged = set()
    for _ in paced(40, 3):
        console.dmx(0, [chance.randrange(256) for _ in range(512)])
        device = chance.choice(list(SUPPORTED))
        kind = chance.choice(SUPPORTED[device] + ["bus_error"])
        fault = (device, kind, chance.randrange(12) if kind in ("open", "short") else None)
        gateway.stage(*fault, active=fault not in staged)
        staged ^= {fault}

    # An open LED hides a short on the same channel, so only one of the two may stay.
    lasting = {fault for fault in staged if fault[1] == "open" or fault[1] == "short" and (fault[0], "open", fault[2]) not in staged}
    for fault in staged - lasting:
        gateway.stage(*fault, active=False)
    console.dmx(0, [255] * 512)
    for name in DEVICES:
        own = {fault[1:] for fault in lasting if fault[0] == name}
        gateway.expect(name, [0 if ("short", channel) in own else 1 for channel in range(CHANNELS[name])], timeout_s=90)
        wait_for(lambda: gateway.faults(name) == own, timeout_s=90)
