"""When a device is polled, and what its tags show when it or its script fails."""

from asyncua import ua

from support.home import tag
from support.modbus import HOLDING, INPUT_REGISTERS
from support.waiting import wait_until

LEVEL = "Line.Device.Level"
# In another table, so that its polls are a clock by which to see that Level has none.
CLOCK = "Line.Device.30001"


def polls(device, table):
    return sum(request.function == table for request in device.requests)


def level_polls_during(device, ticks):
    level, clock = polls(device, HOLDING), polls(device, INPUT_REGISTERS)
    wait_until(lambda: polls(device, INPUT_REGISTERS) >= clock + ticks, "the clock's polls")
    return polls(device, HOLDING) - level


def add_line(home, device, *more_tags, **options):
    tags = [tag("Level", "40001"), *more_tags]
    home.channel("Line", "modbus-tcp", tags, port=device.port, **options)


def test_a_tag_is_polled_only_while_watched_and_once_for_all(home, serve, connect, modbus):
    add_line(home, modbus)
    server, client = serve(home)
    client.watch(CLOCK)
    assert level_polls_during(modbus, 5) == 0

    others = [connect(server) for _ in range(4)]
    watches = [other.watch(LEVEL) for other in others]
    modbus.set(0, [7])
    for watch in watches:
        watch.wait_for(LEVEL, 7)
    assert 10 <= level_polls_during(modbus, 20) <= 30

    watches[0].close()
    for other in others[1:]:
        other.disconnect()
    level_polls_during(modbus, 3)  # One may have been on its way.
    assert level_polls_during(modbus, 10) == 0


def test_a_device_is_not_dialled_before_the_first_demand(home, serve, fake_device, modbus):
    idle = fake_device(lambda peer: None)
    home.channel("Idle", "modbus-tcp", [tag("Level", "40001")], port=idle.port)
    add_line(home, modbus)
    _, client = serve(home)
    assert "Level" in client.children("Idle.Device")
    client.watch(CLOCK)
    level_polls_during(modbus, 5)
    assert idle.peers == []


def test_each_read_goes_to_the_device(home, serve, modbus):
    add_line(home, modbus)
    _, client = serve(home)
    for value in range(1, 6):
        modbus.set(0, [value])
        assert client.read(LEVEL) == value


def test_writes_reach_the_device_once_each_and_in_order(home, serve, modbus):
    add_line(home, modbus)
    _, client = serve(home)
    client.watch(LEVEL)
    order = [5, 3, 5, 9, 1, 3, 3, 7] * 5
    writes = [(f"Line.Device.{40001 + at}", ua.Variant(i)) for i, at in enumerate(order)]
    assert client.write_all(writes) == ["Good"] * len(order)
    assert [request.address for request in modbus.writes()] == order
    assert modbus.get(7) == [len(order) - 1]


def test_dynamic_tags_are_served_but_not_browsed(home, serve, modbus):
    modbus.set(0, [11, 22, 33])
    add_line(home, modbus, tag("40002", "40003"))
    _, client = serve(home)
    dynamic = "Line.Device.40001@Short"
    watch = client.watch(dynamic)
    watch.wait_for(dynamic, 11)
    assert client.write(dynamic, -1) == "Good"
    watch.wait_for(dynamic, -1)
    assert client.read("Line.Device.40002") == 33, "a configured name wins over an address"
    assert set(client.children("Line.Device")) == {"Level", "40002", "_System"}


def test_a_dead_device_turns_bad_alone_and_recovers_unaided(home, serve, modbus, modbus_device):
    add_line(home, modbus)
    home.channel("Other", "modbus-tcp", port=modbus_device().port)
    modbus.set(0, [7])
    _, client = serve(home)
    watch = client.watch(LEVEL)
    watch.wait_for(LEVEL, 7)

    modbus.stop()
    watch.wait_for(LEVEL, "BadNotConnected")
    assert client.read_all([LEVEL, "Other.Device.40001"]) == ["BadNotConnected", 0]
    assert client.write(LEVEL, 9) == "BadNotConnected"

    modbus.start()
    watch.wait_for(LEVEL, 0)
    assert modbus.writes() == [], "a write that was answered Bad is never sent"


def test_a_silent_device_is_asked_as_often_as_configured(home, serve, fake_device):
    requests = []

    def listen(peer):
        while True:
            requests.append(peer.read(12))

    add_line(home, fake_device(listen), request_timeout_ms=200, attempts=2)
    _, client = serve(home)
    assert client.read(LEVEL) == "BadNoCommunication"
    wait_until(lambda: len(requests) >= 2, "both requests")
    assert len(requests) == 2


def test_a_broken_script_or_address_spoils_only_its_channel_or_tag(home, serve, modbus):
    add_line(home, modbus, tag("Wrong", "50001"))
    home.profile("broken", "// Line 1\nfunction (")
    home.channel("Broken", "broken", [tag("Level", "1", "Word")], port=modbus.port)
    home.channel("Lost", "absent", [tag("Level", "1", "Word")], port=modbus.port)
    server, client = serve(home)
    spoilt = ["Line.Device.Wrong", "Broken.Device.Level", "Lost.Device.Level"]
    assert client.read_all([LEVEL, *spoilt]) == [0] + ["BadConfigurationError"] * 3
    server.wait_for_log("Wrong", "50001")
    server.wait_for_log("Broken", "broken.js:2")
    server.wait_for_log("Lost", "absent")
