"""A Debian guest under QEMU's software emulation, with no way out to any network."""

import base64
import json
import socket
import subprocess
import urllib.request

from harness.gateway import close_enough
from harness.network import free_port
from harness.packets import Console, art_dmx
from harness.waiting import wait_for

PATIENCE_S = 120
TOKEN = "from a systemd credential"
# In the order of enum fault_kind.
FAULT_KINDS = "open short overheat_warning thermal_shutdown undervoltage reset rext_short external message_error offline".split()
CHIPS = {"ring": "al5887", "spot": "al58818q", "tail": "aled1262zt", "panel": "al58818q", "cove": "al58221", "wall": "al58221"}


def eventually(condition):
    return wait_for(condition, PATIENCE_S, interval_s=0.3)


class Guest:
    def __init__(self, images, folder):
        self.web_port, self.artnet_port = free_port(), free_port()
        self.console = Console("127.0.0.1")
        self.boot_log = folder / "console"
        ours, theirs = socket.socketpair()
        ours.settimeout(3 * PATIENCE_S)
        forwards = f"hostfwd=tcp:127.0.0.1:{self.web_port}-:8080,hostfwd=udp:127.0.0.1:{self.artnet_port}-:6454"
        # With -icount the guest's clock counts instructions, so the chain's timing is the daemon's and not the host's.
        self.process = subprocess.Popen([
            "qemu-system-x86_64", "-nodefaults", "-display", "none", "-no-reboot", "-m", "512", "-accel", "tcg", "-icount", "shift=1",
            "-kernel", images / "vmlinuz", "-initrd", images / "initrd",
            "-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests net.ifnames=0 spidev.bufsiz=8192",
            "-drive", f"file={images / 'disk'},format=raw,if=virtio,snapshot=on",
            "-nic", f"user,model=virtio-net-pci,restrict=on,{forwards}",
            "-serial", f"file:{self.boot_log}", "-chardev", f"socket,id=agent,fd={theirs.fileno()}", "-serial", "chardev:agent",
        ], pass_fds=[theirs.fileno()])
        theirs.close()
        self.agent = ours.makefile("rw")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        print(self.boot_log.read_text(errors="replace"))

    def attempt(self, command):
        print(base64.b64encode(command.encode()).decode(), file=self.agent, flush=True)
        status, output = self.agent.readline().split()
        return int(status), base64.b64decode(output).decode().strip()

    def run(self, command):
        status, output = self.attempt(command)
        assert status == 0, f"{command}: {output}"
        return output

    def unit(self, name):
        return self.run(f"systemctl show --value --property {name} ledgate")

    def configure(self, config):
        self.run(f"cat >/etc/ledgate/ledgate.json <<'END'\n{json.dumps(config)}\nEND")

    def api(self, path, body=None):
        request = urllib.request.Request(f"http://127.0.0.1:{self.web_port}/api{path}", headers={"Authorization": f"Bearer {TOKEN}"})
        if body:
            request.method, request.data = "PUT", json.dumps(body).encode()
        try:
            return json.load(urllib.request.urlopen(request, timeout=20))
        except OSError as error:
            raise AssertionError(error)

    def faults(self, device):
        return [fault["text"] for fault in self.api(f"/devices/{device}")["faults"]]

    def models(self):
        lines = self.run(f"cd /sys/kernel/debug/ledgate; cat {' '.join(CHIPS)}").splitlines()
        return dict(zip(CHIPS, map(json.loads, lines)))

    def stage(self, device, kind, channel=0, active=True):
        self.run(f"echo {FAULT_KINDS.index(kind)} {channel} {int(active)} >/sys/kernel/debug/ledgate/{device}")

    def shows(self, slots, devices=CHIPS):
        models = self.models()
        for device in devices:
            duty = [ppm / 1e6 for ppm in models[device]["ppm"][:len(slots)]]
            assert close_enough(CHIPS[device], duty, [slot / 255 for slot in slots]), f"{device} shows {duty}"
        return True

    def light(self, slots):
        """Sends Art-Net until every chip shows it."""
        eventually(lambda: self.console.send(art_dmx(0, slots), self.artnet_port) or self.shows(slots))
