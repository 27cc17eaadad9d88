"""The limits of docs/limits.md on reads and writes, under a cap on memory."""

import contextlib
import json
import select
import time

import pytest
from asyncua import ua

from support.capped import CAPPED, PATIENT, add_evaluating
from support.home import tag
from support.profiles import ASKING, profile, shout
from support.rest import Rest, outcome
from support.waiting import PATIENCE_S, wait_until

TAG = "Line.Device.A"
# The most that one request over HTTP may name. asyncua is too slow for a million.
BATCH = 10_000
PATIENT_CALLER = {"timeout_ms": 60_000}

# As `ASKING`, but a write sends its value.
TELLING = f"""{ASKING}
onTagsRequest = ({{ tags: [tag] }}) =>
  ({{ action: "Receive", data: bytes(`${{tag.value ?? tag.address}}\\n`) }});
"""


def add_line(home, port):
    home.profile("telling", TELLING)
    home.channel("Line", "telling", [tag("A", "a")], PATIENT, port=port, request_timeout_ms=600_000)


@pytest.fixture
def held(home, wire, administer, connect, meanwhile):
    """A REST caller, a client, and the device, which has yet to answer a write."""
    add_line(home, wire.port)
    server, _ = administer(home, **CAPPED)
    rest = Rest(server)
    meanwhile(rest.write, TAG, "first")
    device = wire.accept()
    assert device.read_line() == b"first"
    return rest, connect(server), device


def test_only_so_many_reads_wait_for_a_device(held, meanwhile):
    rest, client, device = held
    body = json.dumps({"tags": [TAG] * BATCH} | PATIENT_CALLER).encode()
    with contextlib.ExitStack() as stack:
        calls = [stack.enter_context(rest.begin("POST", "read", body)) for _ in range(101)]
        by_socket = {call.sock: call for call in calls}
        [answered], _, _ = select.select(by_socket, [], [], PATIENCE_S)
        readings = json.load(by_socket.pop(answered).getresponse())["values"]
        assert set(map(outcome, readings)) == {"BadResourceUnavailable"}
        assert client.read(TAG) == "BadResourceUnavailable"
        assert not select.select(by_socket, [], [], 0)[0], "the first million should wait"
    device.send(b"done")
    meanwhile(shout, device)
    client.wait_for(TAG, "A")


def test_only_so_many_writes_wait_for_a_device(held, meanwhile):
    rest, client, device = held
    with contextlib.ExitStack() as stack:
        # The write under way is the first of the 100,000.
        for count in [BATCH] * 9 + [BATCH - 1]:
            body = {"writes": [{"tag": TAG, "value": "waiting"}] * count} | PATIENT_CALLER
            stack.enter_context(rest.begin("POST", "write", body))
        client.wait_for("Line._Statistics._PendingWrites", 99_999)
        assert client.write(TAG, "refused") == "BadResourceUnavailable"
    device.send(b"done")
    meanwhile(shout, device)
    wait_until(lambda: client.write(TAG, "last") == "Good", "room for a write")


def test_a_request_waits_no_longer_than_its_client(held, meanwhile):
    rest, client, device = held
    [reading] = rest.get("read", tag=TAG, timeout_ms=50)["values"]
    late = {"writes": [{"tag": TAG, "value": "late"}], "timeout_ms": 50}
    [result] = rest.send("POST", "write", late)[1]["results"]
    assert (reading["status"], result["status"]) == ("BadTimeout", "BadTimeout")

    writing = meanwhile(client.write_all, [(TAG, ua.Variant("next"))])
    device.send(b"done")
    while (line := device.read_line()) == b"a":
        device.send(b"read")
    assert line == b"next"
    device.send(b"done")
    assert writing.result() == ["Good"]


def test_a_device_that_does_not_stop_is_left_behind(home, held, fake_device, meanwhile):
    rest, client, device = held
    queued = meanwhile(client.write_all, [(TAG, ua.Variant("queued"))])
    wait_until(lambda: rest.read("Line._Statistics._PendingWrites") == [1], "a queued write")
    revision = rest.get("status")["revision"]
    add_line(home, fake_device(shout).port)
    wait_until(lambda: rest.get("status")["revision"] > revision, "the new device")
    assert rest.read(TAG) == ["A"]
    device.send(b"done")
    with pytest.raises(EOFError):
        device.read_line()
    assert queued.result() == ["BadOutOfService"]


def test_a_bulk_holds_only_so_many_tags(home, administer):
    handlers = """
    onValidateTag = () => ({ valid: true, dataType: "Word", bulkId: 1 });
    const onTagsRequest = ({ tags }) =>
      ({ action: "Complete", tags: tags.map((tag) => ({ ...tag, value: 1 })) });
    function onFileTagsRequest(info) { return onTagsRequest(info); }
    function onFileOperations() {}
    function onFileChange() {}
    """
    home.profile("bulk", profile(handlers, "File"))
    home.channel("Line", "bulk", channel_keys=PATIENT, base_path=".")
    server, _ = administer(home, **CAPPED)
    for count, expected in [(8_001, "BadConfigurationError"), (8_000, 1)]:
        body = {"tags": [f"Line.Device.{number}" for number in range(count)]} | PATIENT_CALLER
        _, answer = Rest(server).send("POST", "read", body)
        assert set(map(outcome, answer["values"])) == {expected}
    server.wait_for_log("Line", "at most 8000 tags")


def test_a_try_that_never_completes_is_given_up(home, serve, fake_device):
    def babble(peer):
        peer.read_line()
        for _ in range(100 * PATIENCE_S):
            peer.send(bytes(1_024))
            time.sleep(0.01)

    # Both in one read, because each takes ten seconds.
    brief = {"request_timeout_ms": 500, "attempts": 10}
    home.profile("endless", ASKING + 'onData = () => ({ action: "Receive" });')
    home.channel("Socket", "endless", [], PATIENT, port=fake_device(babble).port, **brief)
    add_evaluating(home, **brief)
    server, client = serve(home, **CAPPED)
    looping = "(onFileOperations = () => operate('CloseFile', 'a'))()"
    assert client.read_all(["Socket.Device.a", f"Line.Device.{looping}"]) == [
        "BadNoCommunication",
        "BadInternalError",
    ]
    server.wait_for_log("Socket", "the device kept sending")
    server.wait_for_log("Line", "for 10 s without completing")
    assert client.read("Line.Device.one(1)") == "1"
