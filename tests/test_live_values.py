"""Reading, writing, watching and browsing tags by REST."""

import itertools

import pytest

from support.api import NAME, PROFILES
from support.home import tag
from support.net import free_port
from support.rest import OPERATOR, VIEWER, Rest, add_staff, outcome
from support.waiting import wait_until

LEVEL = "Line.Device.Level"
MEMORY = [
    tag("Word", "K0", "Word", description="The first register"),
    tag("Wide.QWord", "K4", "QWord"),
    tag("Wide.Float", "K8", "Float", units="bar"),
    tag("Flags", "B0 [2]", "Boolean Array"),
    tag("Text", "S0"),
    tag("Fixed", "K12", read_only=True),
]


@pytest.fixture
def memory(home, administer):
    home.channel("Memory", tags=MEMORY)
    server, _ = administer(home)
    return Rest(server)


def wait_for(batches, expected):
    """Reads a watch until it has told of `expected`; returns what it told of before."""
    seen = []
    for batch in itertools.islice(batches, 200):
        for reading in batch["values"]:
            if outcome(reading) == expected:
                return seen
            seen.append(outcome(reading))
    raise AssertionError(f"the watch never told of {expected!r}, only of {seen[-5:]}")


def test_a_read_and_a_write_reach_the_device_and_the_write_is_logged(home, modbus, start):
    add_staff(home)
    modbus.set(0, [7])
    home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
    home.channel("Dead", "modbus-tcp", [tag("Level", "40001")], port=free_port())
    server = start(home)
    operator, viewer = Rest(server, OPERATOR), Rest(server, VIEWER)
    names = ["Dead.Device.Level", "line.device.level", "Line.Device", "Line.Device.40001@Short"]
    assert viewer.read(*names) == ["BadNotConnected", 7, "BadNodeIdUnknown", 7]

    assert viewer.send("POST", "write", {"writes": [{"tag": LEVEL, "value": 1}]})[0] == 403
    assert operator.write(LEVEL, 800) == "Good"
    assert operator.write("Dead.Device.Level", 5) == "BadNotConnected"
    assert (modbus.get(0), len(modbus.writes())) == ([800], 1)
    server.wait_for_log("AUDIT", f'write of "1" to "{LEVEL}" by "vera"', "BadUserAccessDenied")
    server.wait_for_log("AUDIT", f'write of "800" to "{LEVEL}" by "olga" from 127.0.0.1', "Good")
    server.wait_for_log("AUDIT", 'write of "5" to "Dead.Device.Level"', "BadNotConnected")


def test_values_come_back_exactly_as_they_were_written(memory):
    cases = [
        ("Wide.QWord", 2**64 - 1, "18446744073709551615"),
        ("Wide.QWord", "9007199254740993", "9007199254740993"),
        ("Wide.Float", 0.1, 0.1),
        ("Wide.Float", "NaN", "NaN"),
        ("Flags", [True, False], [True, False]),
        ("Text", '<b>"é"\n', '<b>"é"\n'),
    ]
    for name, written, read in cases:
        assert memory.write(f"Memory.Device.{name}", written) == "Good"
        assert memory.read(f"Memory.Device.{name}") == [read]


def test_each_write_of_a_request_has_its_own_result(memory):
    wishes = [("Word", 65_536), ("Fixed", 1), ("Word", 3), ("Nothing", 1), ("Text", 1)]
    writes = [{"tag": f"Memory.Device.{name}", "value": value} for name, value in wishes]
    status, body = memory.send("POST", "write", {"writes": writes})
    assert status == 207
    assert [result["status"] for result in body["results"]] == [
        *("BadOutOfRange", "BadNotWritable", "Good", "BadNodeIdUnknown", "BadTypeMismatch")
    ]
    assert memory.read("Memory.Device.Word") == [3]

    for body, words in [
        (b"{", "line 1"),
        ({"writes": []}, "1 to 10000 tags"),
        ({"writes": [{"tag": "Memory.Device.Word"}]}, "missing field `value`"),
        ({"writes": writes, "timeout": 5}, "timeout_ms"),
    ]:
        status, error = memory.send("POST", "write", body)
        assert (status, words in error["message"]) == (400, True), error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_body_saved_on_windows_is_read_or_refused_but_not_garbled(memory, encoding):
    body = '{"writes": [{"tag": "Memory.Device.Text", "value": "Maß"}]}\r\n'.encode(encoding)
    status, answer = memory.send("POST", "write", body)
    outcome = (status, "save it as UTF-8" in str(answer), memory.read("Memory.Device.Text"))
    assert outcome == ((400, True, [""]) if encoding == "cp1252" else (200, False, ["Maß"]))


def test_a_write_that_comes_twice_with_one_key_is_sent_once(home, modbus, administer):
    home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
    server, _ = administer(home)
    rest = Rest(server, **{"Idempotency-Key": "order-17"})
    body = {"writes": [{"tag": LEVEL, "value": 9}]}
    assert [rest.send("POST", "write", body)[0] for _ in range(2)] == [200, 409]
    assert len(modbus.writes()) == 1


def test_a_write_that_timed_out_or_lost_its_caller_is_never_sent(home, wire, administer, meanwhile):
    server, api = administer(home)
    api.post(PROFILES, {NAME: "lines"})  # A new profile writes ADDRESS=VALUE, and waits for a line.
    home.channel("Line", "lines", [tag("Level", "L", "Word")], port=wire.port)
    rest = Rest(server)
    wait_until(lambda: rest.send("GET", "nodes", path=LEVEL)[0] == 200, "the channel")

    def wish(value, **more):
        return {"writes": [{"tag": LEVEL, "value": value}], **more}

    first = meanwhile(rest.write, LEVEL, 1)
    device = wire.accept()
    assert device.read_line() == b"L=1"
    with rest.begin("POST", "write", wish(2, timeout_ms=60_000)):
        wait_until(lambda: rest.read("Line._Statistics._PendingWrites") != [0], "a waiting write")
        _, late = rest.send("POST", "write", wish(3, timeout_ms=50))
    assert late["results"][0]["status"] == "BadTimeout"
    server.wait_for_log('write of "2"', "BadRequestCancelledByClient")
    device.send(b"ok\n")
    assert first.result() == "Good"
    _, held_up = rest.send("POST", "write", wish(5, expires="2020-01-01T00:00:00Z"))
    assert held_up["results"][0]["status"] == "BadTimeout"
    meanwhile(rest.write, LEVEL, 4)
    assert device.read_line() == b"L=4"


def test_a_watch_follows_the_device_and_the_project_and_ends_its_demand(home, modbus, administer):
    modbus.set(0, [7, 8])
    home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
    server, _ = administer(home)
    rest = Rest(server)
    with rest.stream("POST", "watch", {"tags": [LEVEL], "rate_ms": 50}) as batches:
        assert wait_for(batches, 7) == []
        home.channel("Line", "modbus-tcp", [tag("Other", "40003")], port=modbus.port)
        wait_for(batches, "BadNodeIdUnknown")
        home.channel("Line", "modbus-tcp", [tag("Level", "40002")], port=modbus.port)
        assert 7 not in wait_for(batches, 8)
        modbus.stop()
        wait_for(batches, "BadNotConnected")
    wait_until(lambda: rest.read("_System._ActiveTagCount") == [0], "the demand to end")


def test_folders_are_listed_and_searched_a_page_at_a_time(memory):
    def paths(**query):
        page = memory.get("nodes", **query)
        return page["total"], [node["path"].removeprefix("Memory.") for node in page["nodes"]]

    assert paths(limit=1)[1] == ["Memory"]
    assert paths(path="memory.device.wide", offset=1) == (2, ["Device.Wide.Float"])
    assert paths(search="WIDE word") == (1, ["Device.Wide.QWord"])
    assert paths(search="first register") == (1, ["Device.Word"])
    found = memory.get("nodes", path="Memory.Device.Wide.Float")
    assert found["position"] == 1
    assert {key: found["node"][key] for key in ("node_id", "type", "units", "writable")} == {
        "node_id": "ns=2;s=Memory.Device.Wide.Float",
        "type": "Float",
        "units": "bar",
        "writable": True,
    }
    assert memory.send("GET", "nodes", path="Nothing")[0] == 404


def test_csv_goes_out_and_comes_back_but_a_whole_project_is_refused(memory):
    sheet = memory.get("csv", path="Memory.Device.Wide").replace(b"K4", b"K20")
    for replace, summary, left_out in [("false", "nothing", 1), ("true", "1 tag", 0)]:
        _, body = memory.send("POST", "csv", sheet, path="Memory.Device.Wide", replace=replace)
        assert (body["summary"], body["left_out"]) == (summary, left_out)
    assert b"K20" in memory.get("csv", path="Memory.Device")
    assert memory.send("POST", "csv", {"project": {}}, path="_AdvancedTags")[0] == 400
    assert memory.send("GET", "csv", path="Memory")[0] == 400
    assert memory.send("GET", "csv", path="Memory.Absent")[0] == 404
