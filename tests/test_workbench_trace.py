"""`tagwright trace`, as a profile's author uses it."""

import re

import pytest

from support.home import tag

PASSWORD = "a password for tests"
LEVEL = "Line.Device.Level"


@pytest.fixture
def tracing(home, modbus, serve):
    """`tracing(tls)` gives a function that traces a channel which a client is watching."""

    def tracing(tls=False):
        modbus.set(0, [0x4142])
        home.settings(http={"tls": tls})
        home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
        for role in ("admin", "operator"):
            home.user(role, role, PASSWORD)
        server, client = serve(home)
        # A poll first, so that the script's transaction ids are not those of a fresh one.
        client.watch(LEVEL).wait_for(LEVEL, 0x4142)
        address = server.http_url.split("//")[1]

        def trace(*arguments, user="admin"):
            login = ["--user", user, "--password-stdin"] if user else []
            return home.command("trace", *arguments, "--server", address, *login, input=PASSWORD)

        return trace

    return tracing


@pytest.mark.parametrize("tls", [False, True])
def test_a_trace_shows_bytes_handlers_and_values(tracing, tls):
    result = tracing(tls)("line", "--count", "2")
    assert result.returncode == 0, result.stderr
    assert re.search(r"sent +\w\w \w\w 00 00 00 06 01 03 00 00 00 01", result.stdout)
    assert re.search(r'received .* 41 42  ".*AB"', result.stdout)
    assert re.search(r"onData \(line \d+, \d+ µs\): Complete, 1 tag", result.stdout)
    assert result.stdout.count("40001@Word = 16706 Good") == 2


def test_only_an_admin_may_trace_and_only_a_channel_that_exists(tracing):
    trace = tracing()
    refusals = [
        (trace("Line", user=None), "name one with --user"),
        (trace("Line", user="operator"), "admin"),
        (trace("Lime"), "did you mean `Line`?"),
    ]
    for result, fix in refusals:
        assert (result.returncode, result.stdout) == (1, "")
        assert fix in result.stderr


def test_a_recording_is_a_test_that_passes_and_can_fail(home, tracing):
    trace = tracing()
    file = home.path / "profiles/line.test.toml"
    result = trace("Line", "--record", file, "--count", "3")
    assert result.returncode == 0, result.stdout + result.stderr
    assert file.read_text().count('{ tag = "40001@Word", value = 16706 }') == 3
    assert home.command("test", "--split").returncode == 0
    assert "name a new file" in trace("Line", "--record", file).stderr

    file.write_text(file.read_text().replace("16706", "16707"))
    assert home.command("test").returncode == 1
