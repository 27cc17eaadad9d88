"""Follows each guide as a reader would: saves its files and runs its commands, in order."""

import json
import re
import struct

import pytest

from support.api import DATA_TYPE, DRIVER, NAME, PROFILE_ID, SCRIPT, simulator_json, tag_json
from support.credentials import PASSWORD, issue
from support.home import CHECKOUT, Home, tagwright
from support.modbus import INPUT_REGISTERS
from support.net import LOOPBACK, free_port
from support.pages import blocks_of
from support.profiles import ASKING, shout
from support.rest import Rest
from support.secure_plant import attempt, connected, secure_client
from support.waiting import PATIENCE_S

DEVICE_ADDRESS = re.compile(r'host = "[\d.]+"\nport = \d+')
LEVEL, SETPOINT = "Line1.PLC.Tank.Level", "Line1.PLC.Setpoint"


class Reader:
    """Changes only what a reader would choose: addresses, timeouts, password and thumbprint."""

    def __init__(self, page, folder, start, device_port):
        self.blocks_left = blocks_of(CHECKOUT / "docs" / page)
        self.certificate = issue("client")
        self.server = None
        self._folder, self._start, self._device_port = folder, start, device_port

    def follow_up_to(self, last_step):
        """Returns what the commands printed."""
        output = ""
        while self.blocks_left and int(self.blocks_left[0].heading.split(".")[0]) <= last_step:
            block = self.blocks_left.pop(0)
            if block.is_configuration:
                self._save(block)
                continue
            commands = list(block.commands)
            assert len(commands) == len(block.text.splitlines()), f"{block} cannot be followed"
            output += "".join(self._run(*words) for words in commands)
        return output

    def client(self, loop, user):
        return secure_client(self.server, loop, self.certificate, user)

    def _save(self, block):
        address = f'host = "{LOOPBACK}"\nport = {self._device_port}'
        text = DEVICE_ADDRESS.sub(f"{address}\nrequest_timeout_ms = {PATIENCE_S}000", block.text)
        assert text.count("host = ") == text.count(address), f"{block} would leave this computer"
        Home(self._folder).write(block.named_file, text)

    def _run(self, program, *arguments):
        if program == "cd":
            self._folder /= arguments[0]
            return ""
        if arguments == ("run",):
            self._use_free_ports()
            self.server = self._start(None, cwd=self._folder)
            return self.server.output
        words = [word.replace("THUMBPRINT", self.certificate.thumbprint) for word in arguments]
        if words[0] == "trace" or words[:2] == ["user", "add"]:
            words.append("--password-stdin")
        result = tagwright(*words, cwd=self._folder, input=PASSWORD)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def _use_free_ports(self):
        file = self._folder / "config/server.toml"
        text = file.read_text()
        file.write_text(
            re.sub("#listen = .*", lambda _: f'listen = "{LOOPBACK}:{free_port()}"', text)
        )


@pytest.fixture
def read_guide(tmp_path, start):
    """`read_guide(page, device_port)` gives a reader, who must reach the end of the page."""
    readers = []

    def read_guide(page, device_port):
        readers.append(Reader(page, tmp_path, start, device_port))
        return readers[-1]

    yield read_guide
    assert [str(block) for reader in readers for block in reader.blocks_left] == []


def test_connecting_a_modbus_device(modbus, read_guide, loop):
    modbus.set(0, [512, 300])
    modbus.set(10, list(struct.unpack(">HH", struct.pack(">f", 21.5))), INPUT_REGISTERS)
    reader = read_guide("guide-modbus.md", modbus.port)
    assert re.search(r"(?m)^own\b", reader.follow_up_to(4))
    assert attempt(reader.client(loop, "anna")) == "BadSecurityChecksFailed"

    listed = reader.follow_up_to(5)
    assert re.search(rf"(?m)^rejected\b.*{reader.certificate.thumbprint}", listed)
    with connected(reader.client(loop, "anna")) as client:
        assert {"Tank", "Setpoint", "Temperature"} <= set(client.children("Line1.PLC"))
        assert client.read_all([LEVEL, SETPOINT, "Line1.PLC.Temperature"]) == [512, 300, 21.5]
        assert client.write(SETPOINT, 800) == "Good"
    assert modbus.get(1) == [800]


def thermostat(peer):
    values = {b"TEMP": b"21.5", b"SET": b"20"}
    while True:
        line = peer.read_line()
        if line.endswith(b"?"):
            peer.send(b"%s=%s\n" % (line[:-1], values[line[:-1]]))
        else:
            values[b"SET"] = line.removeprefix(b"SET ")
            peer.send(b"OK\n")


def test_writing_a_profile(fake_device, read_guide, tmp_path):
    reader = read_guide("guide-profile.md", fake_device(thermostat).port)
    assert reader.follow_up_to(3).endswith("2 passed, 0 failed\n")
    reader.follow_up_to(4)
    console = Rest(reader.server, ("anna", PASSWORD))
    tags = ["Room.Thermostat.Temperature", "Room.Thermostat.Setpoint"]
    assert console.write(tags[1], 23) == "Good"
    assert console.read(*tags) == [21.5, 23]

    with console.stream("POST", "watch", {"tags": tags, "rate_ms": 500}):
        assert "TEMP=21.5" in reader.follow_up_to(5)
        assert "room.test.toml" in reader.follow_up_to(6)
    assert "TEMP=21.5" in (tmp_path / "plant/profiles/room.test.toml").read_text()


def save_kepware_files(folder, device_port):
    """Files in Kepware's formats, with a channel of each kind that the guide mentions."""
    profile_id = "0D4C9A66-5B1E-4F0A-8C3D-7E2B6A9F1C45"
    device = {
        NAME: "Device",
        "universal_device.DEVICE_IP_ADDRESS": LOOPBACK,
        "universal_device.DEVICE_PORT_NUMBER": device_port,
        "servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS": 20_000,
        "tags": [tag_json("Code", "abc", **{DATA_TYPE: 0})],
    }
    project = {
        "channels": [
            {NAME: "Line1", DRIVER: "Modbus TCP/IP Ethernet", "devices": [{NAME: "PLC"}]},
            {
                NAME: "Marker",
                DRIVER: "Universal Device",
                PROFILE_ID: profile_id,
                "devices": [device],
            },
            simulator_json("Memory", [tag_json("Target")]),
        ],
        "_profile_library": {"profiles": [{NAME: "Ask", PROFILE_ID: profile_id, SCRIPT: ASKING}]},
    }
    files = {
        "plant.json": json.dumps({"project": project}, indent="\t"),
        "plc-tags.csv": "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate\n"
        '"Tank.Level","400001",Word,1,RO,100\n"Total","400003",DWord,1,RO,100\n',
        "advanced.csv": "DerivedTag\n"
        "Record Type,Name,Description,Enabled,Data Type,Expression,Run By,Rate,Rate Units\n"
        f'Derived Tag,"Percent",,1,Double,"TAG({LEVEL}) / 10",Rate,100,milliseconds\n',
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8-sig", newline="\r\n")


def test_moving_a_kepware_project(modbus, fake_device, read_guide, loop, tmp_path):
    modbus.set(0, [500, 0, 2, 1])
    save_kepware_files(tmp_path, fake_device(shout).port)
    reader = read_guide("guide-kepware.md", modbus.port)
    report = reader.follow_up_to(3)
    assert "Modbus TCP/IP Ethernet" in report
    assert "DEVICE_IP_ADDRESS" in report

    reader.follow_up_to(6)
    assert attempt(reader.client(loop, "scada")) == "BadSecurityChecksFailed"
    reader.follow_up_to(7)
    with connected(reader.client(loop, "scada")) as client:
        names = [LEVEL, "Line1.PLC.Total", "Marker.Device.Code", "Memory.Device.Target"]
        assert client.read_all(names) == [500, 0x1_0002, "ABC", 0]
        client.wait_for("_AdvancedTags.Percent", 50)
