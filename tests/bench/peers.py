"""The three programs that are compared, each on the spidev shim."""

import os
import pathlib
import struct
import subprocess

from harness.gateway import BINARY, ROOT, Gateway
from harness.network import accepts, free_port
from harness.ola import RPC_PORT, olad_command
from harness.packets import ARTNET_PORT
from harness.rigs import fixture
from harness.waiting import wait_for

HELPERS = ROOT / "build/release/tests/bench"
PIXELS_PER_UNIVERSE = 170
DIES_WITH_US = ["setpriv", "--pdeathsig", "KILL"]


def chains(counts, pixels=None):
    """One RGB fixture over AL58221 chains, each on an spi-ddr bus of its own at 20 MHz."""
    outputs = [{"device": f"chain{i}"} for i in range(len(counts))]
    if pixels:
        outputs[-1]["count"] = 3 * pixels - 12 * sum(counts[:-1])
    return {
        "artnet": {"bind": "127.0.0.1", "port": free_port()},
        "buses": [{"id": f"bus{i}", "type": "spi-ddr", "path": f"/dev/spidev{i}.0", "latch_path": f"/dev/spidev{i}.1", "speed_hz": 20000000}
                  for i in range(len(counts))],
        "devices": [{"id": f"chain{i}", "chip": "al58221", "bus": f"bus{i}", "count": count} for i, count in enumerate(counts)],
        "fixtures": [fixture("wall", outputs=outputs, artnet_universe=0)],
    }


class Peer:
    def __init__(self, folder, nodes, has_wire_time=False):
        self.folder = folder
        folder.mkdir(parents=True)
        for name in [*nodes, "stamps"]:
            (folder / name).touch()
        (folder / "bufsiz").write_text("65536\n")
        self.environment = {"LD_PRELOAD": str(HELPERS / "libspidev_shim.so"), "SHIM_DIR": str(folder)}
        if has_wire_time:
            self.environment["SHIM_WIRE_TIME"] = "1"

    def spawn(self, command):
        self.process = subprocess.Popen([*DIES_WITH_US, *command], env={**os.environ, **self.environment}, stderr=subprocess.DEVNULL)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def stamps(self):
        """(time in ns, descriptor, first level, last level) of each frame."""
        data = (self.folder / "stamps").read_bytes()
        return list(struct.iter_unpack("=QIHH", data[8:8 + 16 * struct.unpack_from("=Q", data)[0]]))

    def of_tasks(self, name):
        return [(task / name).read_text() for task in pathlib.Path(f"/proc/{self.process.pid}/task").iterdir()]

    def cpu_s(self):
        return sum(int(text.split()[0]) for text in self.of_tasks("schedstat")) / 1e9

    def wake_ups(self):
        return sum(int(text.split("\nvoluntary_ctxt_switches:")[1].split()[0]) for text in self.of_tasks("status"))

    def resident_mb(self):
        return int(self.of_tasks("status")[0].split("VmRSS:")[1].split()[0]) / 1024


class Floor(Peer):
    def __init__(self, folder, universes):
        super().__init__(folder, ["spidev0.0"])
        self.port = free_port()
        self.spawn([HELPERS / "floor", str(self.port), str(universes)])


class Ola(Peer):
    """Art-Net in to the SPI plugin, as WS2801: the plainest of its outputs. It writes once a frame."""

    def __init__(self, folder, universes):
        super().__init__(folder, ["spidev0.0"])
        self.port = ARTNET_PORT
        spi = ["spidev0.0-backend = software", f"spidev0.0-ports = {universes}", f"spidev0.0-sync-port = {universes - 1}"]
        spi += [f"spidev0.0-{port}-pixel-count = {PIXELS_PER_UNIVERSE}" for port in range(universes)]
        self.spawn(olad_command(folder, {"artnet": "ip = 127.0.0.1\nuse_loopback = true", "spi": "\n".join(spi)}))
        wait_for(lambda: accepts(RPC_PORT) and b"SPI" in subprocess.run(["ola_dev_info"], capture_output=True).stdout)
        for universe in map(str, range(universes)):
            subprocess.run(["ola_patch", "--device", "1", "--input", "--port", universe, "--universe", universe], check=True)
            subprocess.run(["ola_patch", "--device", "2", "--port", universe, "--universe", universe], check=True)


class Ledgate(Peer):
    def __init__(self, folder, config, has_wire_time=False, binary=BINARY, runtime_dir=None):
        nodes = [os.path.basename(bus[key]) for bus in config["buses"] for key in ("path", "latch_path") if key in bus]
        super().__init__(folder, nodes, has_wire_time)
        self.port = config["artnet"]["port"]
        if runtime_dir:
            self.environment["RUNTIME_DIRECTORY"] = runtime_dir
        self.gateway = Gateway(folder, config, arguments=(), wrapper=DIES_WITH_US, environment=self.environment, binary=binary).start()
        self.process = self.gateway.process
        assert all(device["online"] for device in self.gateway.status()["devices"]), self.gateway.log
