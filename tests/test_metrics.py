"""`/metrics`, as Prometheus's own parser reads it."""

import itertools

from prometheus_client.openmetrics.parser import text_string_to_metric_families

from support.home import tag
from support.net import free_port
from support.profiles import ASKING, profile
from support.rest import Rest
from support.waiting import wait_until


def scrape(rest, **labels):
    """The samples that have these labels, by name."""
    families = text_string_to_metric_families(rest.get("/metrics").decode())
    return {
        sample.name.removeprefix("tagwright_"): sample.value
        for family in families
        for sample in family.samples
        if labels.items() <= sample.labels.items()
    }


def test_each_channel_has_its_own_totals_whatever_its_name(home, modbus, administer):
    odd = "Line\\n{1},é"
    home.channel(odd, "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
    home.channel("Dead", "modbus-tcp", [tag("Level", "40001")], port=free_port())
    rest = Rest(administer(home)[0])
    for address in ["40001", "40002", "49000"]:
        rest.read(f"{odd}.Device.{address}")
    assert rest.read("Dead.Device.Level") == ["BadNotConnected"]

    line = scrape(rest, channel=odd, device="Device")
    assert (line["transactions_total"], line["transaction_failures_total"]) == (3, 1)
    assert line["transaction_duration_seconds_count"] == 3
    assert line["transaction_duration_seconds_sum"] > 0
    assert line["script_seconds_total"] > 0
    assert (line["missed_polls_total"], line["device_failing"]) == (0, 0)
    assert scrape(rest, channel="Dead")["device_failing"] == 1


def test_a_slow_device_misses_polls_and_fills_a_slow_bucket(home, wire, administer):
    home.profile("asking", ASKING)
    home.channel("Line", "asking", [tag("A", "a")], port=wire.port)
    rest = Rest(administer(home)[0])
    with rest.stream("POST", "watch", {"tags": ["Line.Device.A"], "rate_ms": 10}) as lines:
        device = wire.accept()
        device.read_line()
        # Three lines of a quiet watch span more than a second.
        assert len(list(itertools.islice(lines, 3))) == 3
        device.send(b"late")
        device.read_line()
        missed = wait_until(lambda: scrape(rest)["missed_polls_total"], "missed polls")
    assert missed >= 50
    buckets = [
        scrape(rest, le=le)["transaction_duration_seconds_bucket"] for le in ("0.25", "+Inf")
    ]
    assert buckets == [0, 1]


def test_a_failing_device_is_counted_until_it_recovers(home, modbus, administer):
    home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
    rest = Rest(administer(home)[0])
    modbus.stop()
    rest.read("Line.Device.Level")
    samples = scrape(rest)
    assert (samples["device_failing"], samples["transaction_failures_total"]) == (1, 1)
    modbus.start()
    assert rest.read("Line.Device.Level") == [0]
    assert scrape(rest)["device_failing"] == 0


def test_sessions_items_and_overflows_are_counted(home, administer, connect):
    home.channel("Memory", tags=[tag("Rising", "R0"), tag("Still", "K0")])
    server, _ = administer(home)
    rest, client = Rest(server), connect(server)

    def usage():
        samples = scrape(rest)
        return [
            samples[f"opcua_{name}"] for name in ("sessions", "subscriptions", "monitored_items")
        ]

    def dropped():
        return scrape(rest)["opcua_dropped_notifications_total"]

    assert (usage(), dropped()) == ([1, 0, 0], 0)
    slow = client.run(client.aio.create_subscription(60_000, None))
    nodes = [client.node(f"Memory.Device.{name}") for name in ("Rising", "Still")]
    client.run(slow.subscribe_data_change(nodes, queuesize=2, sampling_interval=10))
    assert usage() == [1, 1, 2]
    wait_until(dropped, "a queue to overflow")
    client.disconnect()
    wait_until(lambda: usage() == [0, 0, 0], "the client's share to be given back")


def test_a_device_whose_profile_throws_in_every_call_is_failing(home, wire, administer):
    home.profile("throwing", profile("function onTagsRequest() { throw 'always'; }"))
    home.channel("Line", "throwing", [tag("A", "a")], port=wire.port)
    rest = Rest(administer(home)[0])
    assert rest.read("Line.Device.A") == ["BadInternalError"]
    assert scrape(rest, channel="Line")["device_failing"] == 1
