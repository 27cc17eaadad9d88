"""An asyncua client that speaks in tag names and status names."""

import asyncua
from asyncua import ua

from support.waiting import PATIENCE_S, wait_until

TAG_NAMESPACE = 2


def node_id(name):
    return ua.NodeId(name, TAG_NAMESPACE)


def outcome(data_value):
    """The value if it is Good, or else the status's name: one comparison checks both."""
    status = data_value.StatusCode
    return data_value.Value.Value if status.is_good() else status.name


class Client:
    """For what is not offered here, `run` any coroutine of `aio`, the asyncua client itself."""

    def __init__(self, url, loop):
        self.run = loop.post
        # The watchdog gives up after one interval without an answer, as on a busy machine.
        self.aio = asyncua.Client(url, timeout=PATIENCE_S, watchdog_intervall=PATIENCE_S)
        self._connected = False

    def connect(self):
        self.run(self.aio.connect())
        self._connected = True

    def disconnect(self):
        if self._connected:
            self._connected = False
            self.run(self.aio.disconnect())

    def node(self, name):
        return self.aio.get_node(node_id(name))

    def children(self, name=None):
        """The names under a folder of tags; without one, under Objects."""
        folder = self.node(name) if name else self.aio.nodes.objects
        return [child.BrowseName.Name for child in self.run(folder.get_children_descriptions())]

    def data_values(self, names):
        """One Read, from the device."""
        ids = [node_id(name) for name in names]
        return self.run(self.aio.uaclient.read_attributes(ids, ua.AttributeIds.Value))

    def read_all(self, names):
        return [outcome(value) for value in self.data_values(names)]

    def read(self, name):
        return self.read_all([name])[0]

    def wait_for(self, name, expected):
        """Reads until the outcome is `expected`."""
        wait_until(
            lambda: self.read(name) == expected,
            lambda: f"{name} to be {expected!r}, not {self.read(name)!r}",
        )

    def write(self, name, value, variant_type=None):
        """Returns the status's name. The value is sent as the tag's type unless one is given."""
        variant_type = variant_type or self.run(self.node(name).read_data_type_as_variant_type())
        return self.write_all([(name, ua.Variant(value, variant_type))])[0]

    def write_all(self, variants):
        """One Write of (name, variant) pairs."""
        ids = [node_id(name) for name, _ in variants]
        values = [ua.DataValue(variant) for _, variant in variants]
        statuses = self.run(self.aio.uaclient.write_attributes(ids, values, ua.AttributeIds.Value))
        return [status.name for status in statuses]

    def watch(self, *names, rate_ms=50, queue=100):
        return Watch(self, names, rate_ms, queue)


class Watch:
    """A subscription. `seen[name]` lists the outcomes that it has delivered."""

    def __init__(self, client, names, rate_ms, queue):
        self._client = client
        self.seen = {name: [] for name in names}
        self._subscription = client.run(client.aio.create_subscription(rate_ms, self))
        nodes = [client.node(name) for name in names]
        handles = client.run(
            self._subscription.subscribe_data_change(
                nodes, queuesize=queue, sampling_interval=rate_ms
            )
        )
        refused = {n: h for n, h in zip(names, handles, strict=True) if not isinstance(h, int)}
        assert not refused

    def datachange_notification(self, node, _value, data):
        self.seen[node.nodeid.Identifier].append(outcome(data.monitored_item.Value))

    def status_change_notification(self, _status):
        """asyncua calls this when the connection ends."""

    def latest(self, name):
        return self.seen[name][-1] if self.seen[name] else None

    def values(self, name):
        """The outcomes so far, without the Bad ones."""
        return [seen for seen in self.seen[name] if not str(seen).startswith("Bad")]

    def wait_for(self, name, expected):
        """Waits until the latest outcome is `expected`, or satisfies it if it is a function."""
        accepts = expected if callable(expected) else lambda latest: latest == expected
        wait_until(
            lambda: self.seen[name] and accepts(self.latest(name)),
            lambda: f"{name} to be {expected!r}; it ended with {self.seen[name][-5:]}",
        )

    def wait_for_more(self, name, count):
        """Waits for `count` further values, which shows that so many polls have passed."""
        goal = len(self.values(name)) + count
        wait_until(lambda: len(self.values(name)) >= goal, f"{count} more values of {name}")

    def close(self):
        self._client.run(self._subscription.delete())
