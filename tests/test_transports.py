"""Ways to reach a device: IPv6, host names, UDP, Server mode and files."""

import socket

import pytest

from support.fakes import Peer
from support.home import tag
from support.net import LOOPBACK, free_port
from support.profiles import ASKING, profile, shout
from support.waiting import PATIENCE_S

# Keeps the last message that it was sent, and acknowledges each.
LISTENING = profile(
    """
function onTagsRequest({ tags }) {
  tags[0].value = readFromCache("last").value ?? "nothing";
  return { action: "Complete", tags };
}
function onData({ data }) {
  writeToCache("last", text(data));
  return { action: "Complete", data: bytes("ACK") };
}
""",
    "Server",
)

# A tag's address is a file. Its value is the file's text, or the result that says why not.
FILES = profile(
    """
let outcome;
const operate = (name, { address }, data) =>
  ({ action: "Operate", operations: [name], fileOrPath: address, data });
function onFileTagsRequest({ type, tags }) {
  return operate("OpenFile", tags[0], type === "Write" ? [1, 0, 3, 1] : [0, 0, 3, 0]);
}
function onFileOperations({ type, tags, lastOperation, lastOperationResult, data }) {
  const [tag] = tags;
  if (lastOperationResult !== "Success") {
    tag.value = lastOperationResult;
    return { action: type === "Write" ? "Fail" : "Complete", tags };
  }
  if (lastOperation === "OpenFile") {
    if (type === "Write") return operate("WriteFile", tag, bytes(tag.value));
    return operate("ReadFile", tag);
  }
  if (lastOperation !== "CloseFile") {
    outcome = text(data);
    return operate("CloseFile", tag);
  }
  return { action: "Complete", tags: [{ address: tag.address, value: outcome }] };
}
""",
    "File",
)


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.fixture
def udp():
    with socket.socket(type=socket.SOCK_DGRAM) as endpoint:
        endpoint.bind((LOOPBACK, 0))
        endpoint.settimeout(PATIENCE_S)
        yield endpoint


@pytest.mark.parametrize(
    ("host", "bound"),
    [
        ("localhost", LOOPBACK),
        pytest.param("::1", "::1", marks=pytest.mark.skipif(not has_ipv6(), reason="no IPv6")),
    ],
)
def test_a_device_is_reached_by_name_or_over_ipv6(home, serve, fake_device, host, bound):
    home.profile("asking", ASKING)
    home.channel("Line", "asking", host=host, port=fake_device(shout, host=bound).port)
    assert serve(home)[1].read("Line.Device.hello") == "HELLO"


def test_a_late_reply_does_not_complete_the_next_tag(home, serve, wire, meanwhile):
    home.profile("asking", ASKING)
    home.channel("Line", "asking", port=wire.port, attempts=1, request_timeout_ms=3000)
    _, client = serve(home)
    assert client.read("Line.Device.first") == "BadNoCommunication"
    slow = wire.accept()
    reading = meanwhile(client.read, "Line.Device.second")
    prompt = wire.accept()
    slow.send(b"FIRST")
    prompt.send(prompt.read_line().upper())
    assert reading.result() == "SECOND"


def test_a_udp_client_asks_again_and_hears_its_device(home, serve, lossy_udp):
    home.profile("asking", ASKING)
    options = {"transport": "udp", "request_timeout_ms": 500, "attempts": 10}
    home.channel("Line", "asking", port=lossy_udp.port, **options)
    assert serve(home)[1].read("Line.Device.hello") == "HELLO"
    assert lossy_udp.requests[:2] == [b"hello\n"] * 2


def test_a_udp_server_answers_the_sender(home, serve, udp):
    port = free_port()
    home.profile("listening", LISTENING)
    home.channel("Line", "listening", port=port, transport="udp")
    _, client = serve(home)
    assert client.read("Line.Device.last") == "nothing"  # So it is listening.
    udp.sendto(b"news", (LOOPBACK, port))
    assert udp.recv(100) == b"ACK"
    assert client.read("Line.Device.last") == "news"


def test_serve_offline_keeps_what_a_passing_device_sent(home, serve):
    port = free_port()
    home.profile("listening", LISTENING)
    home.channel("Line", "listening", port=port, serve_offline=True)
    _, client = serve(home)
    assert client.read("Line.Device.last") == "nothing"
    with Peer.dial(port) as device:
        device.send(b"x")
    client.wait_for("Line.Device.last", "x")


def test_a_listening_port_in_use_spoils_only_its_channel(home, serve, wire):
    home.profile("listening", LISTENING)
    home.channel("Line", "listening", port=wire.port)
    home.channel("Memory")
    server, client = serve(home)
    assert client.read_all(["Line.Device.last", "Memory.Device.K0"]) == ["BadNotConnected", 0]
    server.wait_for_log("Line", str(wire.port), "`port`")


def test_files_are_read_and_written_only_inside_the_base_path(home, serve):
    secret = home.write("secret.txt", "outside")
    home.write("files/sub/a.txt", "inside")
    (home.path / "files/link.txt").symlink_to(secret)
    paths = {
        "Inside": "sub\\a.txt",
        "Missing": "b.txt",
        "Up": "../secret.txt",
        "Absolute": str(secret),
        "Link": "link.txt",
    }
    home.profile("files", FILES)
    home.channel("Disk", "files", [tag(*entry) for entry in paths.items()], base_path="files")
    _, client = serve(home)
    assert client.read("Disk.Device.Inside") == "inside"
    assert client.read("Disk.Device.Missing") == "File not found"
    assert client.read("Disk.Device.Up") == "Directory path traversal not allowed"
    assert client.read("Disk.Device.Absolute") == "Directory path must be relative to Base Path"
    assert client.read("Disk.Device.Link") == "Directory path traversal not allowed"

    assert client.write("Disk.Device.Missing", "made") == "Good"
    assert (home.path / "files/b.txt").read_text() == "made"
    for name in ("Up", "Absolute", "Link"):
        assert client.write(f"Disk.Device.{name}", "changed") == "BadDeviceFailure"
    assert secret.read_text() == "outside"
