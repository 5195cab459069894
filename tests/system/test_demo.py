"""What ./dev run starts."""

import json
import os
import pathlib
import signal
import socket
import subprocess
import sys
import urllib.request

from harness.gateway import BINARY, ROOT
from harness.network import accepts, free_port
from harness.waiting import PATIENCE_S, wait_for

DEMO = [sys.executable, ROOT / "tests/demo/demo.py"]
ENVIRONMENT = {**os.environ, "LEDGATE": BINARY}


def test_light_moves_on_every_patched_chip_and_ctrl_c_stops_it_all(stack):
    port = free_port()
    demo = stack.enter_context(subprocess.Popen([*DEMO, "--port", str(port)], env=ENVIRONMENT, stdout=subprocess.PIPE, text=True))
    stack.callback(demo.kill)

    def get(path):
        return json.load(urllib.request.urlopen(f"http://127.0.0.1:{port}/api{path}", timeout=PATIENCE_S))

    wait_for(lambda: accepts(port) and get("/status")["mqtt"]["connected"])
    for device in ("ring", "tail", "cove", "wall"):
        first = wait_for(lambda: sum(get(f"/sim/devices/{device}")["duty"]))
        wait_for(lambda: sum(get(f"/sim/devices/{device}")["duty"]) != first)

    children = pathlib.Path(f"/proc/{demo.pid}/task/{demo.pid}/children").read_text().split()
    demo.send_signal(signal.SIGINT)
    assert f"http://127.0.0.1:{port}/" in demo.communicate(timeout=PATIENCE_S)[0]
    assert demo.returncode == 0
    assert len(children) == 2 and not any(os.path.exists(f"/proc/{child}") for child in children)


def test_a_taken_port_is_named():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 6454))
        result = subprocess.run(DEMO, env=ENVIRONMENT, capture_output=True, text=True, timeout=PATIENCE_S)
    assert result.returncode == 1 and "UDP port 6454" in result.stderr
