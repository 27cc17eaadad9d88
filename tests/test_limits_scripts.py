"""The limits of docs/limits.md on scripts and on File mode, under a cap on memory."""

import os

import pytest

from support.capped import CAPPED, MIB, PATIENT, add_evaluating, make_sparse, refusal
from support.home import tag
from support.profiles import ASKING, profile
from support.waiting import wait_until

# The engine looks at the clock only every 10,000 steps, and these are few.
UNINTERRUPTED = (
    "for (const end = Date.now() + %d; Date.now() < end;) 'ab'.repeat(4e6).indexOf('c');"
)


@pytest.fixture
def evaluating(home, serve):
    """Gives a server, and a function that gives the outcome of a read with a script's result."""

    def evaluating(channel_keys=PATIENT):
        add_evaluating(home, channel_keys)
        server, client = serve(home, **CAPPED)
        return server, lambda result: client.read(f"Line.Device.{result}")

    return evaluating


def test_a_call_gets_only_so_much_time(evaluating):
    server, outcome = evaluating({"script_timeout_ms": 500})
    assert outcome("for (;;) {}") == "BadInternalError"
    server.wait_for_log("Line", "ran for more than 500 ms")
    assert outcome("one(1)") == "1"


def test_a_call_gets_more_time_for_more_data(home, evaluating):
    make_sparse(home, "files/data", 2 * MIB)
    server, outcome = evaluating({"script_timeout_ms": 500})
    assert outcome("operate('OpenFile', 'data', [0, 0, 3, 0])") == "Success"
    looping = "onFileOperations = () => { for (;;) {} }; operate('ReadFile', 'data')"
    assert outcome(looping) == "BadInternalError"
    server.wait_for_log("Line", "ran for more than 1000 ms")
    assert outcome("one(1)") == "1"


def test_a_built_in_that_runs_on_spoils_the_device_until_it_returns(home, serve):
    add_evaluating(home, {"script_timeout_ms": 500})
    server, client = serve(home, **CAPPED)
    bystander = "Line.Device.one(1)"
    watch = client.watch(bystander)
    watch.wait_for(bystander, "1")
    assert client.read(f"Line.Device.{UNINTERRUPTED % 5_000}") == "BadInternalError"
    server.wait_for_log("Line", "cannot be interrupted")
    wait_until(lambda: watch.seen[bystander][-2:] == ["BadInternalError", "1"], "a spoilt value")


def test_a_built_in_that_runs_on_during_loading_spoils_only_its_channel(home, serve):
    home.profile("stuck", UNINTERRUPTED % 20_000 + ASKING)
    home.channel("Stuck", "stuck", [tag("A", "a")], {"script_timeout_ms": 100}, simulated=True)
    add_evaluating(home)
    server, client = serve(home, **CAPPED)
    server.wait_for_log("Stuck", "cannot be interrupted")
    assert client.read_all(["Stuck.Device.A", "Line.Device.one(1)"]) == [
        "BadConfigurationError",
        "1",
    ]


def test_a_profile_that_keeps_overrunning_is_asked_about_no_more_addresses(home):
    home.profile("slow", ASKING + "function onValidateTag() { for (;;) {} }")
    tags = [tag(f"T{number}", str(number)) for number in range(100)]
    home.channel("Line", "slow", tags, {"script_timeout_ms": 300}, simulated=True)
    assert refusal(home, "check").count("onValidateTag was not asked") == 95


# Adds up a reply of as many bytes as the address says, and gives the length of its longest piece.
MEASURING = profile("""
let left, longest;
function onTagsRequest({ tags }) {
  [left, longest] = [Number(tags[0].address), 0];
  return { action: "Receive", data: bytes(`${left}\\n`) };
}
function onData({ tags, data }) {
  longest = Math.max(longest, data.length);
  if ((left -= data.length) > 0) return { action: "Receive" };
  return { action: "Complete", tags: [{ ...tags[0], value: `${longest} ${left}` }] };
}
""")


def test_a_long_reply_comes_whole_in_pieces(home, serve, fake_device):
    def answer(peer):
        peer.send(bytes(int(peer.read_line())))
        peer.read_line()

    home.profile("measuring", MEASURING)
    home.channel("Line", "measuring", channel_keys=PATIENT, port=fake_device(answer).port)
    _, client = serve(home, **CAPPED)
    # As one array, it would take more memory than the process has.
    assert client.read(f"Line.Device.{16 * MIB}") == "32768 0"


def test_a_script_gets_no_more_than_its_limits(evaluating):
    server, outcome = evaluating()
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
        (r"throw '\xfc'.repeat(MIB)", "BadInternalError"),
        ("log('é'.repeat(8 * MIB)); one(1)", "1"),
    ]:
        assert outcome(result) == expected, result
    [line] = server.wait_for_log("ééé")
    assert 4_000 < line.count("é") <= 4_096
    [line] = server.wait_for_log("üüü")
    assert 490 < line.count("ü") <= 500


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
    server, outcome = evaluating()
    assert outcome(result) == "BadInternalError"
    server.wait_for_log("Line", "MiB")
    assert outcome("one(1)") == "1"


def test_a_script_that_hoards_is_stopped_at_its_memory_limit(evaluating):
    server, outcome = evaluating()
    hoard = "one(Array.from({ length: %d }, () => new Uint8Array(MIB)).length)"
    assert [outcome(hoard % mib) for mib in (56, 65, 56)] == ["56", "BadInternalError", "56"]
    server.wait_for_log("Line", "out of memory")


def test_file_mode_gets_no_more_than_its_limits(home, evaluating):
    make_sparse(home, "files/large", 1_024 * MIB)
    _, outcome = evaluating()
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


def test_a_write_to_a_file_may_be_only_so_large(home, evaluating):
    _, outcome = evaluating()
    assert outcome("operate('OpenFile', 'a', [1, 0, 3, 1])") == "Success"
    too_large = "operate('WriteFile', 'a', new Uint8Array(16 * MIB + 1))"
    assert outcome(too_large) == "Write data too large"
    assert outcome("operate('WriteFile', 'a', [1])") == "Success"
    assert (home.path / "files/a").read_bytes() == b"\x01"


def test_a_flood_of_changes_comes_in_turns_and_ends_in_one_that_says_so(home, evaluating):
    _, outcome = evaluating()
    counting = """globalThis.seen = { Created: 0, Invalid: 0 };
        onFileChange = ({ change }) => (seen[change]++, { action: 'Complete' });
        operate('AsyncWatchDir', '')"""
    assert outcome(counting) == "Success"
    original = home.write("original", "")
    # More than the server and inotify hold together, so that some are lost whichever lags.
    for number in range(27_000):
        os.link(original, home.path / f"files/{number}")
    totals = [0]

    def has_overflowed():
        created, invalid = map(int, outcome("one(`${seen.Created} ${seen.Invalid}`)").split())
        assert created - totals[-1] <= 1_000
        totals.append(created)
        return invalid

    wait_until(has_overflowed, "a change of kind Invalid")
    assert 10_000 <= totals[-1] < 27_000
