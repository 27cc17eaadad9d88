"""Input past each limit of docs/limits.md is refused, by a process that has little memory.

Those on time and on queues are tested in Rust, mostly in src/driver/tests/limits.rs.
"""

import os
import resource
import subprocess

import pytest

from support.home import BINARY, tag
from support.profiles import ASKING, profile

MIB = 1 << 20
# Less than the largest file, so that reading one that is too large would end the process.
MEMORY_BYTES = 240 * MIB
# Each thread's stack counts as memory, and there is one for each core.
CAPPED = {
    "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES)),
    "env": os.environ | {"TOKIO_WORKER_THREADS": "2", "MALLOC_ARENA_MAX": "2"},
}
# A busy machine must not make a script run out of time first.
PATIENT = {"script_timeout_ms": 20_000}


def refusal(home, *arguments):
    result = home.command(*arguments, **CAPPED)
    assert result.returncode == 1, result
    return result.stdout + result.stderr


def make_sparse(home, file, size):
    path = home.write(file, "")
    os.truncate(path, size)
    return path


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


def test_a_profile_that_keeps_overrunning_is_asked_about_no_more_addresses(home):
    home.profile("slow", ASKING + "function onValidateTag() { for (;;) {} }")
    tags = [tag(f"T{number}", str(number)) for number in range(100)]
    home.channel("Line", "slow", tags, {"script_timeout_ms": 300}, simulated=True)
    assert refusal(home, "check").count("onValidateTag was not asked") == 95


# A tag's address is the script's result.
EVALUATING = profile(
    """
const MIB = 1 << 20;
const one = (value) => ({ action: "Complete", tags: [{ address, value }] });
const many = (count, tag) => ({ action: "Complete", tags: Array(count).fill(tag) });
const operate = (operation, fileOrPath, data) =>
  ({ action: "Operate", operations: [operation], fileOrPath, data });
let address;
function onFileTagsRequest({ tags }) {
  address = tags[0].address;
  return eval(address);
}
function onFileOperations({ lastOperationResult }) { return one(lastOperationResult); }
function onFileChange() { return { action: "Complete" }; }
""",
    "File",
)


@pytest.fixture
def evaluating(home, serve):
    """A server, and a function that gives the outcome of a read with a script's result."""
    home.profile("evaluating", EVALUATING)
    make_sparse(home, "files/large", 1_024 * MIB)
    home.channel("Line", "evaluating", channel_keys=PATIENT, base_path="files")
    server, client = serve(home, **CAPPED)
    return server, lambda result: client.read(f"Line.Device.{result}")


def test_a_script_gets_no_more_than_its_limits(evaluating):
    server, outcome = evaluating
    keys = "one(Array.from({ length: 20000 }, (_, n) => writeToCache(`${n}`, 1)).indexOf('error'))"
    for result, expected in [
        ("one(1)".ljust(1_024), "1"),
        ("one(1)".ljust(1_025), "BadNodeIdUnknown"),
        ("one('x'.repeat(MIB + 1))", "BadOutOfRange"),
        ("one('x'.repeat(40 * MIB))", "BadOutOfRange"),
        ("one('x'.repeat(512 * MIB))", "BadInternalError"),
        ("one({ length: 2 ** 32 })", "BadTypeMismatch"),
        ("many(100001, { address, value: 1 })", "BadInternalError"),
        ("({ action: 'Complete', tags: { length: 2 ** 40 } })", "BadInternalError"),
        ("operate('WriteFile', 'a', new Uint8Array(17 * MIB + 1))", "BadInternalError"),
        ("operate('WriteFile', 'a', { length: 2 ** 40 })", "BadInternalError"),
        ("try { (function f() { f(); })(); } catch (error) { one(error.name); }", "RangeError"),
        (keys, "10000"),
        ("one(writeToCache('0', 'x'.repeat(4096)))", "success"),
        ("one(writeToCache('0', 'x'.repeat(4097)))", "error"),
        ("log('é'.repeat(8 * MIB)); one(1)", "1"),
    ]:
        assert outcome(result) == expected, result
    [line] = server.wait_for_log("ééé")
    assert 4_000 < line.count("é") <= 4_096


@pytest.mark.parametrize(
    "result",
    [
        "many(100000, { address, value: 'x'.repeat(MIB) })",
        "many(100000, { address: 'x'.repeat(MIB), value: 1 })",
        "many(100000, { address, value: Array(1000).fill(1) })",
        "one(Array(1000).fill('x'.repeat(MIB)))",
    ],
)
def test_a_script_cannot_multiply_one_value_past_the_servers_memory(evaluating, result):
    server, outcome = evaluating
    assert outcome(result) == "BadInternalError"
    server.wait_for_log("Line", "MiB")
    assert outcome("one(1)") == "1"


def test_file_mode_gets_no_more_than_its_limits(evaluating):
    _, outcome = evaluating
    for result, expected in [
        ("operate('CreateFile', 'a'.repeat(244))", "Success"),
        ("operate('CreateFile', 'a'.repeat(245))", "Bad path"),
        ("operate('OpenFile', 'large', [0, 0, 3, 0])", "Success"),
        ("operate('ReadFile', 'large')", "File too large"),
        ("operate('OpenFile', 'large', [0, 1, 3, 0])", "Success"),
        ("operate('ReadLine', 'large')", "File too large"),
        *((f"operate('OpenFile', '{n}', [1, 0, 3, 1])", "Success") for n in range(63)),
        ("operate('OpenFile', 'more', [1, 0, 3, 1])", "Too many open files"),
    ]:
        assert outcome(result) == expected, result


def test_lines_that_standard_error_does_not_take_are_dropped_and_counted(home):
    home.profile("talkative", profile("for (let n = 0; n < 500; n++) log(`line ${n}`);"))
    for number in range(44):
        home.channel(f"C{number}", "talkative", channel_keys=PATIENT, simulated=True)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([BINARY, "run", "--home", home.path], **pipes) as server:
        try:
            assert "opc.tcp" in server.stdout.readline()
            dropped = next(line for line in server.stderr if "were dropped" in line)
        finally:
            server.kill()
    assert 0 < int(dropped.split()[0]) <= 44 * 500 - 20_000
