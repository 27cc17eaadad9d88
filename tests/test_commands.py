"""Exit statuses, signals, and what `run` and `check` say about a faulty home."""

import os
import signal
import socket

import pytest

from support.home import CHECKOUT, Home, tag, tagwright
from support.net import LOOPBACK

LINE_FILE = "config/channels/line.toml"
SOUND = """\
name = "Line"
profile = "modbus-tcp"
[[device]]
name = "PLC"
host = "127.0.0.1"
port = 502
tags = [
  { name = "Level", address = "40001", type = "Word" },
]
"""


def printed(result):
    return result.stdout + result.stderr


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_busy_server_with_status_0(home, serve, wire, how):
    home.channel("Line", "modbus-tcp", port=wire.port, request_timeout_ms=600_000)
    server, client = serve(home)
    client.watch("Line.Device.40001")
    wire.accept().read(12)
    assert server.stop(how) == 0


@pytest.mark.parametrize("arguments", [[], ["serve"], ["run", "--port", "1"]])
def test_wrong_usage_is_status_2(arguments):
    assert tagwright(*arguments).returncode == 2


def test_the_home_is_the_option_or_the_variable_or_the_current_folder(home, tmp_path):
    named = os.environ | {"TAGWRIGHT_HOME": str(home.path)}
    assert tagwright("check", cwd=home.path).returncode == 0
    assert tagwright("check", cwd=tmp_path, env=named).returncode == 0
    result = tagwright("check", "--home", tmp_path, env=named)
    assert result.returncode == 1
    assert "tagwright init" in printed(result)


def test_the_checkout_is_a_valid_home():
    assert Home(CHECKOUT).command("check").returncode == 0


@pytest.mark.parametrize("command", ["run", "check"])
@pytest.mark.parametrize(
    ("right", "wrong", "line", "cure"),
    [
        ("port = 502", "port = 502\nrequest_timout_ms = 1", 7, "request_timeout_ms"),
        ("port = 502", "port = 70000", 6, "65535"),
        ('"Word"', '"Wrod"', 8, "Word"),
        ('name = "PLC"', 'name = "PLC', 4, '"'),
    ],
)
def test_a_faulty_file_is_named_with_line_and_cure(home, command, right, wrong, line, cure):
    home.profile("modbus-tcp")
    home.write(LINE_FILE, SOUND.replace(right, wrong))
    result = home.command(command)
    assert result.returncode == 1
    assert cure in printed(result).split(f"{LINE_FILE}:{line}:")[1]
    assert "opc.tcp" not in result.stdout


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"security": []}, "no client could connect"),
        ({"security": ["Basic128Rsa15"]}, "Basic256Sha256"),
        ({"hostnames": ["opc.tcp://plant:4840"]}, "without `opc.tcp://`"),
        ({"limits": {"sessions": 0}}, "from 1 to"),
        ({"limits": {"session": 5}}, "did you mean `sessions`?"),
    ],
)
def test_faulty_settings_fail_check(settings, words, home):
    home.settings(**settings)
    result = home.command("check")
    assert result.returncode == 1
    assert "config/server.toml:" in result.stderr
    assert words in result.stderr


def test_check_reports_every_fault_without_touching_a_device(home, fake_device):
    device = fake_device(lambda peer: None)
    tags = [tag("Good", "40001"), tag("Wrong", "40001.16")]
    lines = home.channel("Line", "modbus-tcp", tags, port=device.port).read_text().splitlines()
    wrong = next(f"{LINE_FILE}:{n}:" for n, line in enumerate(lines, 1) if "Wrong" in line)
    home.profile("broken", "function onProfileLoad() {\n  return {;\n}")
    home.channel("Broken", "broken", port=device.port)
    home.channel("Lost", "modbus", port=device.port)
    result = home.command("check")
    assert result.returncode == 1
    for expected in [wrong, "0 to 15", "broken.js:2", "lost.toml:2", "modbus-tcp"]:
        assert expected in printed(result)
    assert device.peers == []


def test_a_port_in_use_is_named_with_the_setting_to_change(home):
    with socket.create_server((LOOPBACK, 0)) as other:
        port = str(other.getsockname()[1])
        home.settings(listen=f"{LOOPBACK}:{port}")
        result = home.command("run")
    assert result.returncode == 1
    for expected in [port, "listen", "server.toml"]:
        assert expected in result.stderr
