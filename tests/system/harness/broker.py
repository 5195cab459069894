"""Debian's mosquitto as a process, and a client that records what it carries."""

import json
import signal
import subprocess

import paho.mqtt.client as paho

from .network import accepts, free_port
from .waiting import wait_for


class Broker:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.folder = folder
        self.settings = settings
        self.port = free_port()
        self.process = None
        self.observers = []
        folder.mkdir(parents=True, exist_ok=True)

    def start(self):
        # In a user namespace there is no other user to drop to.
        (self.folder / "conf").write_text(f"user root\nlistener {self.port} 127.0.0.1\n{self.settings}\n")
        with open(self.folder / "log", "a") as log:
            self.process = subprocess.Popen(["mosquitto", "-c", self.folder / "conf"], stderr=log)
        wait_for(lambda: accepts(self.port))
        return self

    def stop(self):
        while self.observers:
            self.observers.pop().close()
        self.process.kill()
        self.process.wait()

    def freeze(self, frozen=True):
        self.process.send_signal(signal.SIGSTOP if frozen else signal.SIGCONT)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process:
            self.stop()

    @property
    def config(self):
        return {"host": "127.0.0.1", "port": self.port}

    def publish(self, topic, payload, *options):
        text = payload if isinstance(payload, bytes) else (payload if isinstance(payload, str) else json.dumps(payload)).encode()
        subprocess.run(
            ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(self.port), "-q", "1", "-t", topic, "-s" if text else "-n", *options],
            input=text, check=True, timeout=15,
        )

    def observe(self):
        self.observers.append(Observer(self.port))
        return self.observers[-1]


class Observer:
    def __init__(self, port):
        self.messages = []
        subscribed = []
        version = [paho.CallbackAPIVersion.VERSION2] if hasattr(paho, "CallbackAPIVersion") else []
        self.client = paho.Client(*version)
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.on_subscribe = lambda *_: subscribed.append(True)
        self.client.connect("127.0.0.1", port)
        self.client.subscribe("#")
        self.client.loop_start()
        wait_for(lambda: subscribed)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, topic):
        return [decode(message.payload) for message in list(self.messages) if message.topic == topic]

    def latest(self, topic):
        payloads = self.payloads(topic)
        assert payloads, f"nothing on {topic}"
        return payloads[-1]

    def current(self, prefix):
        """The latest payload of each topic that has not been removed."""
        latest = {message.topic: message.payload for message in list(self.messages)}
        return {topic: decode(payload) for topic, payload in latest.items() if payload and topic.startswith(prefix)}

    def expect(self, topic, wanted=None, /, **fields):
        def matches():
            payload = self.latest(topic)
            assert {key: payload.get(key) for key in fields} == fields if fields else payload == wanted, payload
            return [payload]

        return wait_for(matches)[0]


def decode(payload):
    return json.loads(payload) if payload.startswith(b"{\"") else payload.decode(errors="replace")
