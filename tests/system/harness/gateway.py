"""The built daemon as a process, and its chip models through the simulator's routes."""

import copy
import http.client
import json
import os
import pathlib
import signal
import ssl
import subprocess

from .network import accepts, free_port
from .waiting import PATIENCE_S, wait_for

ROOT = pathlib.Path(__file__).resolve().parents[3]
BINARY = os.environ.get("LEDGATE", str(ROOT / "build/test/ledgate"))


def ledgate(*arguments, **options):
    result = subprocess.run([BINARY, *map(str, arguments)], capture_output=True, text=True, timeout=90, **options)
    assert "Sanitizer" not in result.stderr and "runtime error" not in result.stderr, result.stderr
    return result


def close_enough(chip, duty, wanted):
    """Each chip's own resolution."""
    if len(duty) != len(wanted):
        return False
    if chip == "aled1262zt":
        return all(got == 0 if want == 0 else abs(got - want) <= max(0.001, 0.03 * want) for got, want in zip(duty, wanted))
    if chip in ("al58221", "my9221"):
        return all(abs(got - want) <= 2 / 65535 for got, want in zip(duty, wanted))
    brightest = [max(wanted[i - i % 3:i - i % 3 + 3]) for i in range(len(wanted))]
    return all(abs(got - want) <= max(1 / 4096, 0.004 * top) + 2e-5 for got, want, top in zip(duty, wanted, brightest))


class Response:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    @property
    def json(self):
        return json.loads(self.body)


class Gateway:
    def __init__(self, folder, config, arguments=("--simulate",), environment=None, token=None, wrapper=(), binary=BINARY):
        self.folder = folder
        self.path = folder / "ledgate.json"
        self.state_file = folder / "state/state.json"
        self.port = free_port()
        self.command = [*wrapper, binary, "run", "--config", str(self.path), *arguments]
        self.is_simulated = "--simulate" in arguments
        self.environment = {**os.environ, **(environment or {})}
        self.token = token
        self.process = None
        folder.mkdir(parents=True, exist_ok=True)
        if token:
            (folder / "token").write_text(token + "\n")
        self.write(config)

    def complete(self, config):
        config = copy.deepcopy(config)
        config.setdefault("state_dir", str(self.folder / "state"))
        config.setdefault("web", {}).setdefault("port", self.port)
        if self.token:
            config["web"].setdefault("token_file", "token")
        return config

    def write(self, config):
        self.config = self.complete(config)
        self.path.write_text(json.dumps(self.config, indent=1))

    def start(self, patience_s=PATIENCE_S):
        with open(self.folder / "log", "a") as log:
            earlier = len(self.log)
            self.process = subprocess.Popen(self.command, stderr=log, env=self.environment)
        wait_for(lambda: accepts(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        wait_for(lambda: " runs " in self.log[earlier:], patience_s)
        wait_for(lambda: all(device["online"] or device["faults"] for device in self.status()["devices"]))
        return self

    def stop(self, patience_s=PATIENCE_S):
        self.process.terminate()
        status = self.process.wait(patience_s)
        assert status == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def restart(self):
        self.stop()
        return self.start()

    def reload(self, config=None):
        """Returns whether the daemon took it."""
        if config:
            self.write(config)
        taken, refused = self.log.count("reloaded "), self.log.count("runs on")
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self.log.count("reloaded ") + self.log.count("runs on") > taken + refused)
        return self.log.count("reloaded ") > taken

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if not self.process:
            return
        try:
            if self.process.returncode is None:
                assert self.process.poll() is None, self.log
                models = [self.model(device["id"]) for device in self.status()["devices"] if self.is_simulated]
                assert [model["objection"] for model in models if model["objections"]] == []
                self.stop()
        finally:
            self.kill()
            print(self.log)

    @property
    def log(self):
        return (self.folder / "log").read_text()

    def request(self, method, path, body=None, headers=None, host="127.0.0.1", source=None):
        options = {"timeout": PATIENCE_S, "source_address": source and (source, 0)}
        if "tls" in self.config["web"]:
            context = ssl.create_default_context(cafile=self.folder / "ca.crt")
            connection = http.client.HTTPSConnection(host, self.port, context=context, **options)
        else:
            connection = http.client.HTTPConnection(host, self.port, **options)
        if headers is None:
            headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            connection.request(method, path, body if isinstance(body, (bytes, type(None))) else json.dumps(body), headers)
            return Response(connection.getresponse())
        finally:
            connection.close()

    def api(self, method, path, body=None):
        response = self.request(method, "/api" + path, body)
        assert response.status in (200, 202), response.body
        return response.json

    def status(self):
        return self.api("GET", "/status")

    def set(self, fixture, **command):
        return self.api("PUT", f"/fixtures/{fixture}", command)

    def fixture(self, name):
        return self.api("GET", f"/fixtures/{name}")

    def device(self, name):
        return self.api("GET", f"/devices/{name}")

    def universe(self, number, protocol="artnet"):
        return self.api("GET", f"/universes/{protocol}/{number}")

    def listener(self, protocol):
        return next(item for item in self.status()["listeners"] if item["protocol"] == protocol)

    def faults(self, device):
        return {(fault["kind"], fault.get("channel")) for fault in self.device(device)["faults"]}

    def attention(self):
        return {entry["kind"]: entry["text"] for entry in self.status()["attention"]}

    def model(self, device):
        return self.api("GET", f"/sim/devices/{device}")

    def duty(self, device):
        return self.model(device)["duty"]

    def stage(self, device, kind, channel=None, active=True):
        where = {} if channel is None else {"channel": channel}
        self.api("POST", f"/sim/devices/{device}/faults", {"kind": kind, "active": active, **where})

    def shows(self, device, wanted, first=0):
        """Whether the model's channels from `first` on have these duties."""
        chip = next(item["chip"] for item in self.config["devices"] if item["id"] == device)
        duty = self.duty(device)[first:first + len(wanted)]
        assert close_enough(chip, duty, wanted), f"{device} shows {duty}, not {wanted}"
        return True

    def expect(self, device, wanted, first=0, **options):
        wait_for(lambda: self.shows(device, wanted, first), **options)

    def expect_slots(self, slots, first=0, device="wall", **options):
        self.expect(device, [slot / 255 for slot in slots], first, **options)

    def shows_slots(self, slots, first=0, device="wall"):
        return self.shows(device, [slot / 255 for slot in slots], first)

    def proc(self, name):
        return pathlib.Path(f"/proc/{self.process.pid}/{name}")

    def resident_kib(self):
        return int(next(line for line in self.proc("status").read_text().splitlines() if "VmRSS" in line).split()[1])

    def descriptors(self):
        return len(os.listdir(self.proc("fd")))

    def cpu_s(self):
        return sum(int((task / "schedstat").read_text().split()[0]) for task in self.proc("task").iterdir()) / 1e9
