"""`/metrics`, as Prometheus's own parser reads it."""

from prometheus_client.openmetrics.parser import text_string_to_metric_families

from browser.rest import Rest
from support.home import tag
from support.net import free_port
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
