"""A channel that misbehaves costs the others nothing, and there can be very many."""

import resource

import pytest

from support.home import tag
from support.profiles import ASKING, count, profile, shout
from support.waiting import wait_until

HEALTHY = "Healthy.Device.count"
# Ten minutes: whatever waited for one of these would outlast the test's patience.
STUCK = {"request_timeout_ms": 600_000}


def misbehaving(statements):
    return profile(f"function onTagsRequest() {{ {statements} }}\nfunction onData() {{}}")


def ignore(peer):
    while True:
        peer.read_line()


def flood(peer):
    for _ in range(20_000):
        peer.send(b"x" * 65_536)


@pytest.fixture
def beside(home, serve, fake_device):
    """Serves the home with a healthy channel added, and gives a watch of that."""

    def beside():
        home.profile("asking", ASKING)
        home.channel("Healthy", "asking", port=fake_device(count).port, **STUCK)
        server, client = serve(home)
        return server, client, client.watch(HEALTHY)

    return beside


def assert_keeps_going(watch):
    watch.wait_for_more(HEALTHY, 20)
    faults = {seen for seen in list(watch.seen[HEALTHY]) if not seen.isdigit()}
    assert faults <= {"BadWaitingForInitialData"}


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("for (;;) {}", "time"),
        ("for (;;) try { for (;;) {} } catch {}", "time"),
        ('/^(a+)+$/.test("a".repeat(60) + "b")', "time"),
        ("const heap = []; for (;;) heap.push(new Uint8Array(1 << 20));", "memory"),
        ("globalThis.heap ??= []; for (;;) heap.push(new Uint8Array(1 << 20));", "memory"),
        ("return onTagsRequest();", "stack"),
    ],
    ids=["loops", "catches", "backtracks", "eats", "hoards", "recurses"],
)
def test_a_runaway_script_is_stopped_alone(home, beside, fake_device, statements, cause):
    home.profile("runaway", misbehaving(statements))
    home.channel("Runaway", "runaway", port=fake_device(ignore).port)
    server, client, watch = beside()
    client.watch("Runaway.Device.x").wait_for("Runaway.Device.x", "BadInternalError")
    assert_keeps_going(watch)
    server.wait_for_log("Runaway", cause)


def test_scripts_that_are_still_looping_hold_up_no_one(home, beside, fake_device):
    home.profile("runaway", misbehaving('log("looping"); for (;;) {}'))
    names = [f"Runaway{number}" for number in range(6)]
    port = fake_device(ignore).port
    for name in names:
        home.channel(name, "runaway", channel_keys={"script_timeout_ms": 60_000}, port=port)
    server, client, watch = beside()
    loopers = client.watch(*(f"{name}.Device.x" for name in names))
    wait_until(lambda: len(server.log_lines("looping")) == len(names), "every script to loop")
    assert_keeps_going(watch)
    assert not any("BadInternalError" in seen for seen in loopers.seen.values())


def test_a_device_that_never_answers_holds_up_no_one(home, beside, wire, meanwhile):
    home.channel("Silent", "asking", port=wire.port, **STUCK)
    _, client, watch = beside()
    reading = meanwhile(client.read, "Silent.Device.x")
    wire.accept().read_line()
    assert_keeps_going(watch)
    assert client.read(HEALTHY).isdigit()
    assert not reading.done()


def test_a_flood_of_bytes_holds_up_no_one(home, beside, fake_device):
    home.channel("Flooded", "asking", port=fake_device(flood).port)
    _, client, watch = beside()
    client.watch("Flooded.Device.x")
    wait_until(lambda: client.read("Flooded._Statistics._RxBytes") > 1_000_000, "the flood")
    assert_keeps_going(watch)


def test_a_flood_of_log_lines_is_cut_short_and_counted(home, beside, fake_device):
    chatter = 'for (let i = 0; i < 10000; i++) log("chatter " + i); return { action: "Complete" };'
    home.profile("chatty", misbehaving(chatter))
    home.channel("Chatty", "chatty", port=fake_device(ignore).port)
    server, client, watch = beside()
    client.watch("Chatty.Device.x")
    assert_keeps_going(watch)
    server.wait_for_log("Chatty", "dropped")
    assert 0 < len(server.log_lines("chatter")) < 10_000


def test_1024_channels_run_at_once_from_a_low_open_files_limit(home, serve, fake_device, cleanup):
    device = fake_device(shout)
    home.profile("asking", ASKING)
    numbers = range(1024)
    for number in numbers:
        tags = [tag("Tag", f"tag{number}")]
        home.channel(f"C{number}", "asking", tags, port=device.port, **STUCK)
    open_files = resource.RLIMIT_NOFILE
    usual, most = resource.getrlimit(open_files)
    cleanup.callback(resource.setrlimit, open_files, (usual, most))
    resource.setrlimit(open_files, (min(most, 8192), most))  # For the devices.
    _, client = serve(home, preexec_fn=lambda: resource.setrlimit(open_files, (256, most)))
    names = [f"C{number}.Device.Tag" for number in numbers]
    expected = [f"TAG{number}" for number in numbers]
    watch = client.watch(*names, rate_ms=1000)
    wait_until(lambda: [watch.latest(name) for name in names] == expected, "every channel's value")
    assert len(device.peers) == len(numbers)
