"""`tagwright test` and `tagwright trace`, as a profile's author uses them."""

import re

import pytest

from support.home import CHECKOUT, Home, tag

PASSWORD = "a password for tests"
LEVEL = "Line.Device.Level"


def example(language, start):
    """The manual's first example in that language that starts so."""
    page = (CHECKOUT / "docs/profiles.md").read_text()
    return re.search(rf"```{language}\n({re.escape(start)}.*?)```", page, re.S).group(1)


def test_the_manuals_first_profile_passes_its_tests_and_fails_them_once_broken(home):
    script = example("js", "// @ts-check")
    home.profile("thermostat", script)
    home.write("profiles/thermostat.test.toml", example("toml", "[[case]]"))
    home.write("config/channels/room.toml", example("toml", 'name = "Room"'))
    assert home.command("check").returncode == 0
    result = home.command("test", "--split")
    assert (result.returncode, result.stdout.splitlines()[-1]) == (0, "2 passed, 0 failed")

    home.profile("thermostat", script.replace("{ address, value }", "{ address, value: 0 }"))
    result = home.command("test", "thermostat")
    assert (result.returncode, result.stderr) == (1, "1 passed, 1 failed\n")
    assert "thermostat.test.toml:7: TEMP has another result" in result.stdout
    assert "expected  21.5 Good\n  actual    0 Good" in result.stdout
    assert re.search(r"thermostat\.js:\d+, onData", result.stdout)


def test_a_failed_write_that_no_step_checks_is_warned_of_and_fails_no_case(home):
    home.profile("thermostat", example("js", "// @ts-check"))
    checked = example("toml", "[[case]]")
    home.write("profiles/thermostat.test.toml", checked)
    assert "warning" not in home.command("test").stdout

    check = '{ tag = "SET", status = "BadDeviceFailure" }'
    home.write("profiles/thermostat.test.toml", checked.replace(f"{check},", ""))
    result = home.command("test", "--split")
    (warning,) = [line for line in result.stdout.splitlines() if "warning" in line]
    assert result.returncode == 0
    assert warning.endswith(f"add {check}")


def test_a_new_home_comes_with_passing_tests_for_each_profile(tmp_path):
    home = Home(tmp_path)
    home.command("init")
    result = home.command("test", "--split")
    assert result.returncode == 0, result.stdout
    assert result.stdout.count(".test.toml") == len(list(home.path.glob("profiles/*.js")))


def test_a_folder_or_a_profile_without_tests_is_no_success(home):
    home.profile("modbus-tcp")
    for arguments in [(), ("modbus-tcp",)]:
        result = home.command("test", *arguments)
        assert result.returncode == 1
        assert "holds no tests" in result.stderr


@pytest.fixture
def tracing(home, modbus, serve):
    """`tracing(tls)` gives a function that traces a channel which a client is watching."""

    def tracing(tls=False):
        modbus.set(0, [0x4142])
        home.settings(http={"tls": tls})
        home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
        for role in ("admin", "operator"):
            home.command("user", "add", role, "--role", role, "--password-stdin", input=PASSWORD)
        server, client = serve(home)
        # Some polls first, so that the script's transaction ids are not those of a fresh one.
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
    for result, cure in refusals:
        assert (result.returncode, result.stdout) == (1, "")
        assert cure in result.stderr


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
