"""A large installation on the shim: walls on long chains, rings that can fail, a broker, and one chain that is timed."""

import bisect
import contextlib
import multiprocessing
import os
import re
import time

from harness.broker import Broker
from harness.network import accepts
from harness.packets import Console, art_dmx
from harness.rigs import fixture
from harness.waiting import paced, wait_for
from peers import Ledgate, chains

SCENES = 64
TIMED_CHIPS = 42
TIMED_HZ = 100
PER_CHAIN, PER_GROUP, PER_UNIVERSE, PER_I2C_BUS = 1000, 100, 40, 4
WALL_PIXELS = 4
LEVELS = 125
PATIENCE_S = 120
SAVE_SETTLES_S = 3.5


def configuration(count, **ring_options):
    """Fixture 0 is timed. One in 80 is a ring on an AL5887; the others are four pixels of a wall."""
    rings = count // 80
    walls = count - rings - 1
    config = chains([TIMED_CHIPS] + [min(PER_CHAIN, walls - first) for first in range(0, walls, PER_CHAIN)])
    config["artnet"]["loss_timeout_s"] = 5
    config["buses"] += [{"id": f"i2c{i}", "type": "i2c", "path": f"/dev/i2c-{i}", "speed_hz": 400000} for i in range(-(-rings // PER_I2C_BUS))]
    config["devices"] += [{"id": f"ring{i}", "chip": "al5887", "bus": f"i2c{i // PER_I2C_BUS}", "address": 0x30 + i % PER_I2C_BUS, **ring_options}
                          for i in range(rings)]
    config["fixtures"] = [fixture("timed", outputs=[{"device": "chain0"}], artnet_universe=0)]
    config["fixtures"] += [fixture(f"f{i}", outputs=[{"device": f"chain{1 + i // PER_CHAIN}", "first": i % PER_CHAIN * 12, "count": 12}],
                                   artnet_universe=1 + i // PER_UNIVERSE, address=1 + i % PER_UNIVERSE * 12) for i in range(walls)]
    config["fixtures"] += [fixture(f"ring{i}") for i in range(rings)]
    config["groups"] = [{"id": f"g{first // PER_GROUP}", "fixtures": [f"f{i}" for i in range(first, min(first + PER_GROUP, walls))]}
                        for first in range(0, walls, PER_GROUP)]
    return {**config, "power_on": "on"}, walls, rings


class DistantBroker:
    """In a process of its own at the lowest priority, as if on another machine. Any process may restart it."""

    def __init__(self, folder):
        self.broker, self.orders = Broker(folder), multiprocessing.SimpleQueue()
        self.process = multiprocessing.Process(target=self.keep)
        self.process.start()
        wait_for(lambda: accepts(self.broker.port))

    def keep(self):
        os.nice(19)
        is_wanted = True
        while is_wanted:
            with self.broker.start():
                is_wanted = self.orders.get()

    def restart(self):
        self.orders.put(True)

    def close(self):
        self.orders.put(False)
        self.process.join()


def timed_frame(step):
    """The two ends of the chain spell the frame's number, whichever is sent first."""
    low, high = 1 + step % LEVELS, 1 + LEVELS + step // LEVELS % LEVELS
    return art_dmx(0, [low] * (6 * TIMED_CHIPS) + [high] * (6 * TIMED_CHIPS))


def step_of(*ends):
    return min(ends) - 1 + LEVELS * (max(ends) - 1 - LEVELS) if 0 < min(ends) <= LEVELS < max(ends) else -1


class Show:
    def __init__(self, folder, count, **ring_options):
        self.config, self.walls, self.rings = configuration(count, **ring_options)
        with contextlib.ExitStack() as stack:
            self.broker = stack.enter_context(contextlib.closing(DistantBroker(folder / "broker")))
            self.config["mqtt"] = self.broker.broker.config
            self.peer = stack.enter_context(Ledgate(folder / "ledgate", self.config))
            self.gateway = self.peer.gateway
            self.settle()
            self.stack = stack.pop_all()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stack.close()

    def loop_cpu_s(self):
        return int(self.gateway.proc("schedstat").read_text().split()[0]) / 1e9

    def settle(self):
        """Waits until the gateway has nothing left to do."""
        def is_idle():
            before_s = self.peer.cpu_s()
            time.sleep(0.5)
            return self.peer.cpu_s() - before_s < 0.02

        wait_for(is_idle, PATIENCE_S)

    def metrics(self):
        """By name with its labels, leaving out those of each fixture and device."""
        text = self.gateway.request("GET", "/metrics").body.decode()
        return {name: float(value) for name, value in re.findall(r"^ledgate_((?:loop|mqtt|state|configurations)\S*) (\S+)$", text, re.M)}

    def save_scenes(self):
        """Each differs from the one before. Returns when the last is on disk."""
        for number in range(SCENES):
            group = self.config["groups"][number % len(self.config["groups"])]["id"]
            self.gateway.api("PUT", f"/groups/{group}", {"brightness": 100 + number, "color": {"r": 255, "g": 4 * number, "b": 40}})
            self.gateway.api("POST", "/scenes", {"save": f"Scene {number}"})
        last = f'"Scene {SCENES - 1}"'.encode()
        wait_for(lambda: self.gateway.state_file.exists() and last in self.gateway.state_file.read_bytes(), PATIENCE_S, 0.5)
        self.settle()

    def stamps_of(self, chain):
        node = str(self.peer.folder / f"spidev{chain}.0")
        descriptors = set()
        for link in self.gateway.proc("fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                descriptors |= {int(link.name)} if os.readlink(link) == node else set()
        return [stamp for stamp in self.peer.stamps() if stamp[1] in descriptors]

    def send_timed(self, seconds):
        """Returns when each frame was sent."""
        frames, sent_ns = [timed_frame(step) for step in range(round(TIMED_HZ * seconds))], []
        with Console() as console:
            for step in paced(TIMED_HZ, seconds):
                sent_ns.append(time.monotonic_ns())
                console.socket.sendto(frames[step], ("127.0.0.1", self.peer.port))
        return sent_ns

    def latencies_us(self, sent_ns):
        """A frame that was overtaken has waited until the newer one was written."""
        def written():
            stamps = [(step_of(*ends), time_ns) for time_ns, _, *ends in self.stamps_of(0) if time_ns > sent_ns[0]]
            fresh = [(step, time_ns) for step, time_ns in stamps if 0 <= step < len(sent_ns) and time_ns > sent_ns[step]]
            return fresh if fresh and fresh[-1][0] == len(sent_ns) - 1 else None

        writes = wait_for(written, interval_s=0.2)
        return [(writes[bisect.bisect_left(writes, (step, 0))][1] - sent) / 1e3 for step, sent in enumerate(sent_ns)]
