"""Projects, files and requests that would not fit in memory are refused, and the rest work.

The process has less than a tenth of a small server's memory, and the inputs are smaller to match.
"""

import json
import re

import pytest

from support.api import ADMIN, NAME, Api, device_path, names, simulator_json, tag_json
from support.capped import CAPPED, MIB, refusal
from support.home import tag
from support.rest import Rest
from support.server import Server

TAGS = f"{device_path('Sim')}/tags"
# Read whole, a file of so many would take more memory than the process has.
MANY = 130_000


def write_rows(home, rows):
    head = "name = 'Sim'\ndriver = 'simulator'\n[[device]]\nname = 'Device'\n"
    home.write("config/channels/sim.toml", f"{head}tags = [\n{''.join(rows)}]\n")


def rows(count):
    return [f"{{ name = 'T{n}', address = 'K0' }},\n" for n in range(count)]


def devices(count):
    return simulator_json("Big") | {"devices": [{NAME: f"D{n}"} for n in range(count)]}


def write_devices(home, count):
    sections = "".join(f"[[device]]\nname = 'D{n}'\n" for n in range(count))
    home.write("config/channels/big.toml", f"name = 'Big'\ndriver = 'simulator'\n{sections}")


@pytest.fixture
def server(home, tmp_path):
    home.channel("Sim", tags=[tag("Level", "K0")])
    home.user(ADMIN[0], "admin", ADMIN[1])
    server = Server(["run", "--home", home.path], tmp_path, **CAPPED)
    try:
        server.wait_until_ready()
        yield server
        assert names(Api(server).get(TAGS)) == ["Level"]
    finally:
        server.stop()


def test_a_large_channel_is_checked_in_little_memory(home):
    write_rows(home, rows(MANY))
    assert f"tags: {MANY}," in home.command("check", **CAPPED).stdout


def test_an_error_far_down_a_large_file_has_its_line(home):
    for wrong, words in [("name = 'X'", "`address` is missing"), ("name = ", "not valid TOML")]:
        content = rows(10_000)
        content[9_000] = f"{{ {wrong} }},\n"
        write_rows(home, content)
        assert f"sim.toml:9006: {words}" in refusal(home, "check")


@pytest.mark.parametrize(
    "row", ["{ name = 'T#' },", "{ name = 'T#', address = 'Q' },", "{ name = T#, address = 'K0' },"]
)
def test_errors_past_the_first_thousand_are_only_counted(home, row):
    write_rows(home, [row.replace("#", str(n)) + "\n" for n in range(20_000)])
    *listed, rest, total = refusal(home, "check").splitlines()
    assert len(listed) == 1_000
    assert "more errors are not listed: 19000" in rest
    assert total.startswith("20000 ")


def test_a_large_file_that_cannot_be_read_in_pieces_is_refused(home):
    content = rows(MANY)
    content[5] = content[5].replace("}", "")
    write_rows(home, content)
    assert "sim.toml:11: not valid TOML" in refusal(home, "check")
    home.write("config/aliases.toml", "[[alias]]\nname = 'A'\ntarget = 'A.B'\n" * MANY)
    assert "aliases.toml: is too large for the memory" in refusal(home, "check")


def test_the_limit_on_devices_is_stated_and_can_be_reached(home):
    write_devices(home, 800)
    assert "devices: 800" in refusal(home, "run")
    most = int(re.search(r"240 MiB.*the limit is (\d+) devices", refusal(home, "check"))[1])
    write_devices(home, most)
    assert home.command("check", **CAPPED).returncode == 0
    file = home.write("plant.json", json.dumps({"project": {"channels": [simulator_json("C")]}}))
    assert f"the limit is {most} devices" in refusal(home, "import", file)


def test_the_limit_on_tags_counts_those_that_aliases_show(home):
    home.channel("Sim", tags=[tag(f"G.T{n}", "K0") for n in range(1_000)])
    aliases = (f"[[alias]]\nname = 'A{n}'\ntarget = 'Sim.Device.g'\n" for n in range(1_000))
    home.write("config/aliases.toml", "".join(aliases))
    assert re.search(r"tags: 1001000, .*the limit is \d+ tags", refusal(home, "check"))


def test_a_running_server_refuses_too_many_devices(home, server):
    error = Api(server).expect(400, "POST", "/project/channels", devices(800))
    assert "the limit is" in error["message"]
    write_devices(home, 800)
    server.wait_for_log("the limit is", "stays as it was")


def test_a_list_with_very_many_errors_is_refused_whole(server):
    api = Api(server)
    error = api.expect(400, "POST", TAGS, [tag_json("New")] + [{}] * 300_000)
    assert "300001 entries" in error["message"]
    assert "entry 2" in error["message"]
    error = api.expect(400, "POST", TAGS, [tag_json("Level")] * 10_001)
    assert "already used" in error["message"]
    job = api.service("JsonProjectLoad", {"project": {"aliases": [{}] * 5_000}})
    assert "1 of 5000" in job["servermain.JOB_STATUS_MSG"]


def test_a_body_that_would_not_fit_is_refused(server):
    api, zeros = Api(server), b"[" + b"0," * MIB + b"0]"
    api.expect(413, "POST", TAGS, b'{"x": %s}' % zeros)
    api.expect(400, "PUT", "/project", b'{"FORCE_UPDATE": true, "x": %s}' % zeros)
    write = b'{"writes": [{"tag": "Sim.Device.Level", "value": [%s]}]}' % b",".join([zeros] * 4)
    assert Rest(server, ADMIN).send("POST", "/api/v1/write", write)[0] == 413


def test_a_list_that_would_not_fit_says_how_much_would(server):
    # Each tag is stored with its whole path.
    group = {NAME: "g", "tags": [tag_json(f"T{n}") for n in range(5_000)]}
    for _ in range(60):
        group = {NAME: "g" * 256, "tag_groups": [group]}
    error = Api(server).expect(413, "POST", f"{device_path('Sim')}/tag_groups", group)
    assert re.search(r"room to add about \d+ tags", error["message"])


def test_an_import_lists_a_thousand_errors_and_counts_the_rest(home):
    home.channel("Sim")
    file = home.write("tags.csv", "Tag Name,Address\n" + "A\n" * 1_500)
    report = refusal(home, "import", file, "--device", "Sim.Device")
    assert report.count("Address is missing") == 1_000
    assert "and 500 more" in report
    assert "1500 left out" in report
