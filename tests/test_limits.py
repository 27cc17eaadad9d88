"""Input past each limit of docs/limits.md is refused, by a process that has little memory.

Here are the limits on files; test_limits_*.py have the page's other tables.
Exact times and counts are tested on a paused clock, mostly in src/driver/tests/limits.rs.
"""

import pytest

from support.capped import CAPPED, MIB, make_sparse, refusal
from support.home import tag


@pytest.mark.parametrize(
    "file", ["config/channels/a.toml", "config/users.toml", "profiles/a.js", "profiles/a.test.toml"]
)
def test_a_file_that_is_too_large_is_not_read(home, file):
    make_sparse(home, file, 256 * MIB + 1)
    command = "test" if file.endswith(".test.toml") else "check"
    assert f"{file}: is larger than 256 MiB" in refusal(home, command)


def test_nor_is_an_import_that_is_too_large(home):
    file = make_sparse(home, "plant.json", 2_048 * MIB + 1)
    assert "is larger than 2 GiB" in refusal(home, "import", file)


def test_an_import_may_be_nested_only_so_deep(home):
    for depth, is_too_deep in [(160, False), (161, True), (MIB, True)]:
        file = home.write("plant.json", '{"a":' * depth + "1" + "}" * depth)
        assert ("nested more than 160 deep" in refusal(home, "import", file)) == is_too_deep


def test_the_heading_of_a_csv_is_looked_for_only_so_far_down(home):
    home.channel("Line")
    rows = "Tag Name,Address\nLevel,K0\n"
    command = [
        "import",
        home.write("tags.csv", "title\n" * 1_000 + rows),
        "--device",
        "Line.Device",
    ]
    assert "heading" in refusal(home, *command)
    home.write("tags.csv", "title\n" * 999 + rows)
    assert home.command(*command, **CAPPED).returncode == 0


def with_tag(**keys):
    return {"tags": [tag("Level", "40001") | keys]}


@pytest.mark.parametrize(
    ("device", "limit", "past", "words"),
    [
        (lambda n: with_tag(name="é" * n), 256, [257, MIB], "at most 256 characters"),
        (lambda n: with_tag(name=".".join("a" * n)), 64, [65, MIB], "at most 64 parts"),
        (lambda n: with_tag(description="é" * n), 255, [256, MIB], "at most 255 characters"),
        (lambda n: {"input": "{}".ljust(n)}, 20_480, [20_481, MIB], "at most 20480 bytes"),
        (lambda n: with_tag(scan_rate_ms=n), 10, [9], "from 10 to 99999990"),
        (lambda n: with_tag(scan_rate_ms=n), 99_999_990, [99_999_991], "from 10 to 99999990"),
    ],
    ids=["name", "path", "description", "input", "fastest", "slowest"],
)
def test_a_setting_may_reach_its_limit_but_not_pass_it(home, device, limit, past, words):
    home.channel("Line", "modbus-tcp", port=502, **device(limit))
    assert home.command("check", **CAPPED).returncode == 0
    for size in past:
        home.channel("Line", "modbus-tcp", port=502, **device(size))
        assert words in refusal(home, "check")


def test_a_profile_test_waits_an_hour_at_most(home):
    home.write("profiles/a.test.toml", "[[case]]\nname = 'a'\nsteps = [{ wait_ms = 3600001 }]")
    assert "from 0 to 3600000" in refusal(home, "test")
