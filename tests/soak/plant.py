"""The devices, and the home that describes them to the server."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from soak import protocols, wires
from soak.devices import Device, StrayingDevice
from soak.ledger import Ledger, Point
from soak.mirror import Mirror
from support.credentials import issue
from support.home import Home, tag

CLIENTS = 3
# A string that a client fills, to have something large to read.
BALLAST = "Memory.Device.S0"
CHANGES = [
    "replaces tags",
    "changes a timeout",
    "edits a profile",
    "disables a device",
    "removes a channel",
    "does not parse",
    "removes the link",
]
_TYPES = {1: "Boolean", 16: "Word", 32: "DWord"}
_LINK_FILE = "config/advanced-tags.toml"


class Plant:
    def __init__(self, folder: Path, ledger: Ledger, seed: int) -> None:
        kinds = [
            ("Modbus", "modbus-tcp", protocols.modbus, wires.Listening()),
            ("Tcp", "line", protocols.line, wires.Listening()),
            ("Udp", "line", protocols.line, wires.Datagrams()),
            # A calling device keeps its connection after a timeout only if its replies are named.
            ("Caller", "line-server", protocols.line, wires.Dialling(hang_up_on_timeout=True)),
            ("Modem", "modbus-server", protocols.modbus, wires.Dialling()),
        ]
        self.devices = [Device(*kind, ledger, seed) for kind in kinds]
        self.devices.append(
            StrayingDevice("Strict", "line-strict", protocols.line, wires.Listening(), ledger, seed)
        )
        self._numbers, self._marks = itertools.count(1), itertools.count()
        for device in self.devices:
            # Modbus reads these in two bulks. To the other devices an address is just a number.
            device.sensors = [self._point(device, f"Sensor{n}", 40001 + 60 * n) for n in range(3)]
            device.setpoints = [
                self._point(device, f"Setpoint{n}", 40011 + 2 * n) for n in range(CLIENTS)
            ]
        modbus, tcp, *_ = self.devices
        modbus.sensors += [self._point(modbus, "Word", 40005, 16), self._point(modbus, "Bit", 3, 1)]
        self.mirror = tcp.mirror = Mirror(modbus.sensors[0], self._point(tcp, "Mirror", 7), ledger)

        self.home = Home(folder / "home")
        self.home.settings(security=["None", "Basic256Sha256"])
        self.credentials = issue("soak")
        self.home.write("pki/trusted/soak.der", self.credentials.der)
        for name, source in protocols.PROFILES.items():
            self.home.profile(name, source)
        self.home.channel("Memory")
        for device in self.devices:
            self._describe(device)
        self._describe_link()

    def names(self) -> dict[str, Point]:
        """Every tag, and for each device a dynamic one."""
        names = {str(point): point for device in self.devices for point in device.points}
        for point in (device.sensors[1] for device in self.devices):
            names[f"{point.channel}.Device.{point.address}@DWord"] = point
        return names

    def take_all(self) -> None:
        for device in self.devices:
            device.wire.take()

    def mark(self) -> str:
        """Adds a tag and returns its name. A server that has it has every earlier change too."""
        name = f"Mark{next(self._marks)}"
        self.home.channel("Memory", tags=[tag(name, "K0", "Word")])
        return f"Memory.Device.{name}"

    @contextlib.contextmanager
    def changed(self, change: str, device: Device) -> Iterator[None]:
        file = self._describe(device)
        match change:
            case "replaces tags":
                # The new tags may be given the places of the old ones, in another order.
                renamed = [_tag_of(point, f"Other{point.name}") for point in device.points[::-2]]
                self._describe(device, tags=[*renamed, _tag_of(device.setpoints[0])])
            case "changes a timeout":
                self._describe(device, connect_timeout_ms=2000)
            case "edits a profile":
                script = self.home.path / f"profiles/{device.profile}.js"
                script.write_text(script.read_text() + "\n")
            case "disables a device":
                self._describe(device, enabled=False)
            case "removes a channel":
                file.unlink()
            case "does not parse":
                file.write_text("name = [")
            case "removes the link":
                self.home.write(_LINK_FILE, "")
        try:
            yield
        finally:
            self._describe(device)
            self._describe_link()

    def _point(self, device: Device, name: str, address: int, bits: int = 32) -> Point:
        return Point(device.name, name, f"{address:05}", next(self._numbers), bits)

    def _describe(self, device: Device, **changes: object) -> Path:
        keys = {
            "tags": [_tag_of(point) for point in device.points],
            "request_timeout_ms": round(device.REQUEST_TIMEOUT_S * 1000),
            "connect_timeout_ms": 1000,
            "attempts": 2,
        }
        return self.home.channel(device.name, device.profile, **keys | device.wire.keys | changes)

    def _describe_link(self) -> None:
        ends = f'input = "{self.mirror.source}"\noutput = "{self.mirror.output}"'
        self.home.write(_LINK_FILE, f'[[link]]\nname = "Link"\nrate_ms = 200\n{ends}\n')


def _tag_of(point: Point, name: str | None = None) -> dict[str, object]:
    return tag(name or point.name, point.address, _TYPES[point.bits])
