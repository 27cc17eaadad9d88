"""SIGTERM finishes the writes in flight, tells clients, and ends the server whatever holds it up.

Each obstacle would last far longer than `Server.stop` waits.
"""

import signal
import socket
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from asyncua import ua

from support.client import node_id
from support.fakes import Peer
from support.home import tag
from support.profiles import ASKING
from support.server import Server
from support.waiting import wait_until

ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
ONE_MINUTE = {"script_timeout_ms": 60_000}
LOOP = 'log("looping"); for (;;) {}'


def refuses_connections(server):
    try:
        socket.create_connection((urlsplit(server.url).hostname, urlsplit(server.url).port)).close()
    except ConnectionError:
        return True
    return False


def with_hangups(disposition):
    """Options for a server that starts so, however the tests were started."""
    return {"preexec_fn": lambda: signal.signal(signal.SIGHUP, disposition)}


@pytest.fixture
def two_writes(home, serve, wire, meanwhile):
    """Gives a server, the results to come, and a device that has had the first of two writes."""
    home.profile("asking", ASKING)
    tags = [tag("A", "a"), tag("B", "b")]
    home.channel("Line", "asking", tags, port=wire.port, request_timeout_ms=600_000)
    server, client = serve(home, **with_hangups(signal.SIG_DFL))
    writes = [(f"Line.Device.{name}", ua.Variant("x")) for name in "AB"]
    results = meanwhile(client.write_all, writes)
    device = wire.accept()
    assert device.read_line() == b"a"
    return server, results, device


@pytest.mark.parametrize("how", [signal.SIGTERM, pytest.param(signal.SIGHUP, marks=ON_LINUX)])
def test_writes_in_flight_are_finished_and_answered(two_writes, how):
    server, results, device = two_writes
    server.process.send_signal(how)
    wait_until(lambda: refuses_connections(server), "the server to begin stopping")
    device.send(b"done")
    assert device.read_line() == b"b"
    device.send(b"done")
    assert results.result() == ["Good", "Good"]
    assert server.stop() == 0


@ON_LINUX
def test_under_nohup_a_hangup_stays_ignored(home, serve):
    server, client = serve(home, **with_hangups(signal.SIG_IGN))
    server.process.send_signal(signal.SIGHUP)
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    assert int(status.split("SigIgn:")[1].split()[0], 16) & 1 << signal.SIGHUP - 1
    assert client.read("_System._ProductName") == "Tagwright"


def test_a_write_that_its_device_never_answers_is_not_waited_for_and_the_next_is_not_sent(
    two_writes,
):
    server, results, device = two_writes
    assert server.stop() == 0
    assert results.exception(), "what became of the first write is not known"
    with pytest.raises((EOFError, ConnectionError)):
        device.read_line()


def test_a_subscriber_sees_the_state_shutdown(home, serve):
    server, client = serve(home)
    watch = client.watch("_System._ProductName")
    state = client.aio.get_node(ua.ObjectIds.Server_ServerStatus_State)
    seen = watch.seen[state.nodeid.Identifier] = []
    client.run(watch._subscription.subscribe_data_change(state))
    wait_until(lambda: seen == [ua.ServerState.Running], "the first state")
    client.read("_System._ProductName")  # By its answer, the next Publish has arrived.
    assert server.stop() == 0
    wait_until(lambda: seen[1:] == [ua.ServerState.Shutdown], lambda: f"Shutdown after {seen}")


def test_a_looping_script_and_peers_that_do_not_read_are_not_waited_for(home, serve, wire):
    home.profile("runaway", ASKING + f"function onTagsRequest() {{ {LOOP} }}")
    home.channel("Runaway", "runaway", channel_keys=ONE_MINUTE, port=wire.port)
    home.channel("Memory", tags=[tag("Text", "S0")])
    server, client = serve(home)
    client.watch("Runaway.Device.a")
    server.wait_for_log("looping")
    assert client.write("Memory.Device.Text", "x" * 60_000) == "Good"

    async def ask_without_reading():
        protocol = client.aio.uaclient.protocol
        protocol.transport.pause_reading()
        request = ua.ReadRequest()
        value = ua.ReadValueId(node_id("Memory.Device.Text"), ua.AttributeIds.Value)
        request.Parameters.NodesToRead = [value] * 20
        for _ in range(20):
            protocol._send_request(request, 60).cancel()
        return protocol.transport

    transport = client.run(ask_without_reading())
    with Peer.dial(urlsplit(server.http_url).port) as browser:
        browser.send(b"GET / HTTP/1.1\r\n")
        assert server.stop() == 0

    async def leave():
        transport.abort()

    client.run(leave())


def test_a_profile_that_loops_while_it_is_reloaded_is_not_waited_for(home, serve, wire):
    home.profile("asking", ASKING)
    home.channel("Line", "asking", channel_keys=ONE_MINUTE, port=wire.port)
    server, _ = serve(home)
    home.profile("runaway", ASKING + LOOP)
    home.channel("Line", "runaway", channel_keys=ONE_MINUTE, port=wire.port)
    server.wait_for_log("looping")
    assert server.stop() == 0


def test_a_profile_that_loops_at_the_start_is_not_waited_for(home, tmp_path, wire):
    home.profile("runaway", ASKING + LOOP)
    home.channel("Line", "runaway", channel_keys=ONE_MINUTE, port=wire.port)
    server = Server(["run", "--home", home.path], tmp_path)
    try:
        server.wait_for_log("looping")
    finally:
        assert server.stop() == 0
