"""`demo` and `init`, as a newcomer meets them."""

import re
import shutil
import socket

import pytest
from pymodbus.client import ModbusTcpClient

from support.demo import LINE_FILE, demo_on_free_ports, edit
from support.fakes import Peer
from support.home import CHECKOUT, Home, tagwright
from support.net import LOOPBACK, free_port

LEVEL = "Line1.PLC.Tank.Level"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def plant_port():
    return free_port()


@pytest.fixture
def demo_home(tmp_path, plant_port):
    """Where `demo` looks for it by default."""
    return demo_on_free_ports(tmp_path / "tagwright-demo", plant_port)


def test_a_client_finds_the_tank_and_its_level_follows_the_setpoint(demo_home, serve, plant_port):
    _, client = serve(None, "demo", cwd=demo_home.path.parent)
    assert "Line1" in client.children()
    assert "PLC" in client.children("Line1")
    assert {"Tank", "Setpoint"} <= set(client.children("Line1.PLC"))
    assert "Level" in client.children("Line1.PLC.Tank")

    watch = client.watch(LEVEL)
    watch.wait_for_more(LEVEL, 3)
    assert client.write("Line1.PLC.Setpoint", 950) == "Good"
    watch.wait_for(LEVEL, lambda level: level > 920)
    assert client.read("Line1.PLC.Tank.HighAlarm") is True
    assert 50 < client.read("Line1.PLC.Tank.Temperature") < 75
    assert 0 < client.read("Line1.PLC.Flow") <= 120

    with ModbusTcpClient(LOOPBACK, port=plant_port) as other_master:
        assert other_master.read_holding_registers(1).registers == [950]
    assert client.write("Line1.PLC.Running", False) == "Good"
    assert client.read("Line1.PLC.Flow") == 0


def test_the_demo_has_a_scanner_and_a_drop_folder(demo_home, serve):
    _, client = serve(demo_home, "demo")
    client.watch("Packing.Scanner.Code").wait_for(
        "Packing.Scanner.Code", lambda code: code.startswith("PART-")
    )
    assert client.read_all(["Lab.Results.Batch", "Lab.Results.Passed"]) == ["B-1042", True]
    demo_home.write("config/drop/new.csv", "Batch,Density,Passed\nB-7,1.5,false\n")
    client.wait_for("Lab.Results.Density", 1.5)


def test_the_plant_drops_a_client_that_sends_nonsense(demo_home, serve, plant_port):
    _, client = serve(demo_home, "demo")
    for request in ["0008 01 0f 0000 0100 01 00", "0007 01 10 0000 ffff 00", "ffff", "0000"]:
        with Peer.dial(plant_port) as other_master:
            other_master.send(bytes.fromhex(f"0001 0000 {request}") + bytes(12))
            with pytest.raises((EOFError, ConnectionError)):
                other_master.read(1)
    assert client.read("Line1.PLC.Setpoint") == 500


def test_first_use_makes_the_home_from_the_embedded_files(tmp_path):
    # A channel file of our own is kept, and stops the demo before it takes its fixed ports.
    home = Home(tmp_path / "tagwright-demo")
    home.write("config/channels/mine.toml", "not TOML")
    assert tagwright("demo", cwd=tmp_path).returncode == 1
    (home.path / "config/channels/mine.toml").unlink()

    made = {path.relative_to(home.path): data for path, data in contents(home.path).items()}
    assert {path.as_posix() for path in made} >= {LINE_FILE, "profiles/modbus-tcp.js"}
    assert made == {path: (CHECKOUT / path).read_bytes() for path in made}
    assert home.command("check").returncode == 0


@pytest.mark.parametrize(
    ("file", "rest"),
    [
        ("config/server.toml", r':0"\nsecurity'),
        ("config/server.toml", r':0"\n\Z'),
        (LINE_FILE, '"'),
        ("config/channels/packing.toml", '"'),
    ],
)
def test_the_demo_stays_on_loopback(demo_home, file, rest):
    edit(demo_home, file, rf'"127\.0\.0\.1(?={rest})', '"0.0.0.0')
    result = demo_home.command("demo")
    assert result.returncode == 1
    assert file in result.stderr
    assert "loopback" in result.stderr


def test_a_taken_plant_port_is_named_with_its_cure(demo_home, plant_port):
    with socket.create_server((LOOPBACK, plant_port)):
        result = demo_home.command("demo")
    assert result.returncode == 1
    assert re.search(rf"{LINE_FILE}:\d+: .*:{plant_port}.*`port`", result.stderr)


def test_the_demo_leaves_a_real_home_as_it_is(tmp_path):
    home = Home(tmp_path)
    home.command("init")
    before = contents(tmp_path)
    result = home.command("demo")
    assert result.returncode == 1
    assert "tagwright run" in result.stderr
    assert contents(tmp_path) == before


def test_init_makes_a_valid_home_and_says_what_comes_next(tmp_path):
    home = Home(tmp_path / "new" / "home")
    result = home.command("init")
    assert result.returncode == 0
    assert "tagwright user add NAME --role admin" in result.stdout
    profiles = {path.name for path in (home.path / "profiles").iterdir()}
    assert profiles == {path.name for path in (CHECKOUT / "profiles").iterdir()}
    assert {"own", "private", "trusted", "rejected"} <= {p.name for p in home.path.glob("pki/*")}
    assert (home.path / "pki/private").stat().st_mode & 0o077 == 0

    shutil.copy(home.path / f"{LINE_FILE}.example", home.path / LINE_FILE)
    assert home.command("check").returncode == 0


def test_init_overwrites_nothing_and_adds_what_is_missing(home):
    home.profile("modbus-tcp", "// mine")
    before = contents(home.path)
    assert home.command("init").returncode == 0
    assert before.items() < contents(home.path).items()


def test_init_names_a_folder_that_it_cannot_make(tmp_path):
    (tmp_path / "file").touch()
    result = Home(tmp_path / "file").command("init")
    assert result.returncode == 1
    assert str(tmp_path / "file") in result.stderr
