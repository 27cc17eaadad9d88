"""The limits of docs/limits.md on the event log and on traces, under a cap on memory."""

import subprocess
from types import SimpleNamespace

import pytest

from support.api import ADMIN
from support.capped import CAPPED, MIB, add_evaluating, make_sparse
from support.home import BINARY, tag
from support.rest import Rest
from support.waiting import PATIENCE_S, wait_until

TRACE = "channels/Line/trace"


def log_writes(rest, count):
    """Writes the numbers up to `count`. Unlike a script's lines, those of writes have no quota."""
    for first in range(0, count, 1_000):
        writes = [{"tag": "Line.Device.A", "value": n} for n in range(first, first + 1_000)]
        assert rest.send("POST", "write", {"writes": writes})[0] == 200


@pytest.fixture
def simulator(home):
    home.channel("Line", tags=[tag("A", "K0", "Word")])


@pytest.fixture
def evaluating(home, administer, connect):
    """A server, and a function that gives the outcome of a read with a script's result."""
    add_evaluating(home)
    server, _ = administer(home, **CAPPED)
    client = connect(server)
    return server, lambda result: client.read(f"Line.Device.{result}")


def test_a_scripts_lines_past_the_burst_are_dropped_and_counted(evaluating):
    server, outcome = evaluating
    assert outcome("for (let n = 0; n < 5000; n++) log(`chatter ${n};`); one(1)") == "1"

    def dropped():
        lines = server.log_lines("Line.Device", "log lines dropped")
        return sum(int(line.split(" log lines")[0].split()[-1]) for line in lines)

    wait_until(lambda: dropped() + len(server.log_lines("chatter")) == 5_000, "each line's fate")
    assert server.log_lines("chatter 499;")
    assert dropped() > 0


@pytest.mark.usefixtures("simulator")
def test_only_the_latest_events_are_kept(home, administer):
    server, api = administer(home, **CAPPED)
    log_writes(Rest(server), 11_000)
    events = api.get("/event_log?limit=20000")
    assert len(events) == 10_000
    assert 'write of "10999"' in events[-1]["message"]


@pytest.mark.usefixtures("simulator")
def test_lines_that_standard_error_does_not_take_are_dropped_and_counted(home):
    home.user(ADMIN[0], "admin", ADMIN[1])
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([BINARY, "run", "--home", home.path], **pipes, **CAPPED) as server:
        try:
            words = (word for line in server.stdout for word in line.split())
            rest = Rest(SimpleNamespace(http_url=next(w for w in words if "http://" in w)))
            log_writes(rest, 22_000)
            assert rest.read("Line.Device.A") == [21_999]
            dropped = next(line for line in server.stderr if "were dropped" in line)
        finally:
            server.kill()
    assert 0 < int(dropped.split()[0]) <= 22_000 - 20_000


def test_a_reader_of_a_trace_who_falls_behind_is_told_what_was_lost(evaluating):
    server, outcome = evaluating
    # Enough to fill the sockets' buffers too.
    with Rest(server).stream("GET", TRACE) as events:
        for _ in range(32):
            assert len(outcome("one('x'.repeat(MIB))")) == MIB
        assert outcome("log('end'); one(1)") == "1"
        seen = []
        while (event := next(events))["kind"] != "log":
            seen.append(event)
    shown = sum(event["kind"] == "done" for event in seen)
    dropped = sum(event["count"] for event in seen if event["kind"] == "dropped")
    assert 7 <= shown < 32 <= shown + dropped


def test_a_trace_holds_only_the_start_of_a_long_file(home, evaluating):
    server, outcome = evaluating
    make_sparse(home, "files/data", MIB)
    assert outcome("operate('OpenFile', 'data', [0, 0, 3, 0])") == "Success"
    with Rest(server).stream("GET", TRACE) as events:
        assert outcome("operate('ReadFile', 'data')") == "Success"
        read = next(event for event in events if event["kind"] == "file_operation")
    assert len(read["bytes"]) == 65_536


def test_a_recording_ends_when_it_is_full(home, evaluating, tmp_path):
    server, outcome = evaluating
    file, output = home.path / "profiles/recorded.test.toml", tmp_path / "trace.txt"
    login = ["--server", server.http_url.split("//")[1], "--user", ADMIN[0], "--password-stdin"]
    record = ["--record", file, "--no-restart", "--count", "100"]
    command = [BINARY, "trace", "Line", "--home", home.path, *login, *record]
    with output.open("w") as shown:
        tracer = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=shown, stderr=shown, **CAPPED
        )

    def wait_for(words, count=1):
        wait_until(lambda: output.read_text().count(words) >= count, output.read_text)

    try:
        with tracer.stdin as password:
            password.write(ADMIN[1].encode())
        wait_for("tracing Line")
        # One at a time, so that the reader never falls behind.
        for count in range(1, 17):
            outcome("one('x'.repeat(MIB))")
            wait_for(" done ", count)
        assert tracer.wait(PATIENCE_S) == 0, output.read_text()
    finally:
        tracer.kill()
    assert "the recording is full" in output.read_text()
    assert 16 * MIB < file.stat().st_size < 17 * MIB
    assert outcome("one(1)") == "1"
