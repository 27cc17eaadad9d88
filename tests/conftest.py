"""Fixtures that start things, and stop them when the test ends.

A typical test:

    def test_a_register_is_read(home, modbus, serve):
        modbus.set(0, [7])
        home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
        server, client = serve(home)
        assert client.read("Line.Device.Level") == 7
"""

import contextlib
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from asyncua.sync import ThreadLoop

from support.api import ADMIN, Api
from support.client import Client
from support.fakes import FakeDevice, LossyUdpDevice, Wire
from support.home import Home
from support.modbus import ModbusDevice
from support.server import Server


@pytest.fixture(scope="session")
def loop():
    """The thread on which asyncua and pymodbus run, so that tests can be plain functions."""
    with ThreadLoop() as thread:
        yield thread


@pytest.fixture
def cleanup():
    """Undoes a test's set-up in reverse order, whichever fixture did it."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def home(tmp_path):
    """A home without channels that serves anyone, on a free port of loopback."""
    home = Home(tmp_path / "home")
    home.settings()
    return home


@pytest.fixture
def start(cleanup, tmp_path_factory):
    """`start(home)` gives a server that is ready. `options` are those of `subprocess.Popen`."""

    def finish(server):
        status = server.stop()
        print(server.log, file=sys.stderr)  # pytest shows it if the test failed.
        assert "panicked" not in server.log
        assert status in (0, -signal.SIGKILL), "the server neither ended cleanly nor was killed"

    def start(home, command="run", **options):
        arguments = [command, "--home", home.path] if home else [command]
        server = Server(arguments, tmp_path_factory.mktemp("server"), **options)
        cleanup.callback(finish, server)
        server.wait_until_ready()
        return server

    return start


@pytest.fixture
def connect(cleanup, loop):
    """`connect(server)` gives an anonymous client."""

    def leave(client, server):
        try:
            client.disconnect()
        except Exception:
            if server.process.poll() is None:
                raise

    def connect(server):
        client = Client(server.url, loop)
        client.connect()
        cleanup.callback(leave, client, server)
        return client

    return connect


@pytest.fixture
def serve(start, connect):
    """`serve(home)` gives a server and a client of it."""

    def serve(home, command="run", **options):
        server = start(home, command, **options)
        return server, connect(server)

    return serve


@pytest.fixture
def administer(start):
    """`administer(home)` gives a server, and its Configuration API as an admin sees it."""

    def administer(home, **options):
        if not (home.path / "config/users.toml").exists():
            home.user(ADMIN[0], "admin", ADMIN[1])
        server = start(home, **options)
        return server, Api(server)

    return administer


@pytest.fixture
def modbus_device(cleanup, loop):
    """`modbus_device(unit=..., size=...)` gives a running pymodbus device."""

    def modbus_device(**options):
        device = ModbusDevice(loop, **options)
        device.start()
        cleanup.callback(device.stop)
        return device

    return modbus_device


@pytest.fixture
def modbus(modbus_device):
    """A pymodbus device with unit 1."""
    return modbus_device()


@pytest.fixture
def fake_device(cleanup):
    """`fake_device(script)` gives a TCP device that runs `script(peer)` for each connection."""

    def fake_device(script, **options):
        device = FakeDevice(script, **options)
        cleanup.callback(device.stop)
        return device

    return fake_device


@pytest.fixture
def wire(cleanup):
    """A port on which the test plays the device; `wire.accept()` takes a connection."""
    return cleanup.enter_context(contextlib.closing(Wire()))


@pytest.fixture
def lossy_udp(cleanup):
    """A UDP device that answers each request but the first."""
    return cleanup.enter_context(contextlib.closing(LossyUdpDevice()))


@pytest.fixture
def meanwhile(cleanup):
    """`meanwhile(function, *arguments)` gives a future, for a call that waits on the test."""
    pool = ThreadPoolExecutor()
    cleanup.callback(pool.shutdown, wait=False)
    return pool.submit
