"""A real MQTT broker: aedes, in a process of its own."""

import json
import subprocess
from pathlib import Path

from support.net import free_port
from support.waiting import PATIENCE_S


class Broker:
    def __init__(self):
        self.port = free_port()
        self._process = None

    def start(self, password=None):
        command = ["node", Path(__file__).with_suffix(".mjs"), str(self.port)]
        self._process = subprocess.Popen(
            command + ([password] if password else []),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self._process.stdout.readline() == "listening\n"

    def publish(self, topic, payload, retain=False):
        message = {"topic": topic, "payload": payload, "retain": retain, "qos": 0}
        print(json.dumps(message), file=self._process.stdin, flush=True)
        assert self._process.stdout.readline() == "published\n"

    def stop(self):
        if self._process:
            self._process.communicate(timeout=PATIENCE_S)
            self._process = None
