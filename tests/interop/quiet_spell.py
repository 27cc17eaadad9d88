"""Clients with default settings subscribe to a tag that stays the same for minutes.

Then the tag changes. Each client must report the new value, and no error on the way.
"""

import argparse
import asyncio
import logging
import sys
import tempfile
from pathlib import Path

import asyncua
from asyncua import ua

from support.client import node_id
from support.home import BINARY, Home, tag
from support.server import Server
from support.waiting import PATIENCE_S

TAG = "Plant.Device.Setpoint"
FIRST_VALUE, LAST_VALUE = 0, 41


def main():
    parser = argparse.ArgumentParser(prog="tests/interop/quiet", description=__doc__)
    parser.add_argument("--seconds", type=float, default=330, help="how long nothing changes")
    parser.add_argument("--binary", type=Path, default=BINARY)
    options = parser.parse_args()
    if not options.binary.is_file():
        parser.error(f"there is no {options.binary}; build it, or name another with --binary")

    logging.getLogger("asyncua").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="tagwright-quiet-") as folder:
        home = Home(Path(folder) / "home")
        home.settings()
        home.channel("Plant", tags=[tag("Setpoint", "K0", "Word")])
        server = Server(["run", "--home", home.path], Path(folder), options.binary)
        try:
            server.wait_until_ready()
            reports = asyncio.run(run_clients(server.url, options.seconds, folder))
        finally:
            server.stop()

    passed = {name: seen == [FIRST_VALUE, LAST_VALUE] for name, seen in reports.items()}
    for name, seen in reports.items():
        print(f"{'passed' if passed[name] else 'FAILED'}  {name}: {seen}")
    return 0 if all(passed.values()) else 1


async def run_clients(url, seconds, folder):
    """Returns the values and errors that each client reported."""
    clients = {
        "asyncua": lambda report: with_asyncua(url, report),
        "node-opcua": lambda report: with_node_opcua(url, report, folder),
        "asyncua, timed like gopcua": lambda report: timed_like_gopcua(url, report),
    }
    reports = {name: [] for name in clients}
    tasks = [asyncio.create_task(run(client, reports[name])) for name, client in clients.items()]
    await wait_for_all(reports, FIRST_VALUE)
    await asyncio.sleep(seconds)
    async with asyncua.Client(url, timeout=PATIENCE_S) as writer:
        await writer.get_node(node_id(TAG)).write_value(LAST_VALUE, ua.VariantType.UInt16)
    await wait_for_all(reports, LAST_VALUE)
    result = {name: list(seen) for name, seen in reports.items()}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
    return result


async def run(client, seen):
    try:
        await client(seen.append)
    except Exception as error:
        seen.append(type(error).__name__)


async def wait_for_all(reports, value):
    """Gives up silently: the reports show who did not see the value."""
    clock = asyncio.get_running_loop().time
    deadline = clock() + PATIENCE_S
    while clock() < deadline and not all(value in seen for seen in reports.values()):
        await asyncio.sleep(0.1)


async def with_asyncua(url, report):
    class Handler:
        def datachange_notification(self, _node, value, _data):
            report(value)

        def status_change_notification(self, change):
            report(change.Status.name)

    async with asyncua.Client(url) as client:
        subscription = await client.create_subscription(100, Handler())
        await subscription.subscribe_data_change(client.get_node(node_id(TAG)))
        await asyncio.Event().wait()


async def with_node_opcua(url, report, folder):
    script = Path(__file__).parent / "node-opcua" / "quiet.mjs"
    process = await asyncio.create_subprocess_exec(
        "node", script, url, TAG, folder, stdout=asyncio.subprocess.PIPE
    )
    try:
        async for line in process.stdout:
            kind, _, text = line.decode().strip().partition(": ")
            if kind in ("value", "error"):
                report(int(text) if kind == "value" else text)
        report("the client ended")
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()


async def timed_like_gopcua(url, report):
    """Imitates gopcua, the library of Telegraf; it does not run that library.

    A keep-alive is due every five minutes. One Publish waits at a time, with a TimeoutHint of
    exactly the revised keep-alive period, and the first BadTimeout ends the subscription.
    """
    client = asyncua.Client(url, timeout=PATIENCE_S, watchdog_intervall=3_600)
    client.session_timeout = 20 * 60_000
    async with client:
        protocol = client.uaclient.protocol
        request = ua.CreateSubscriptionRequest()
        request.Parameters = ua.CreateSubscriptionParameters(100, 10_000, 3_000, 10_000, True)
        answer = await protocol.send_request(request)
        created = ua.ua_binary.struct_from_binary(ua.CreateSubscriptionResponse, answer).Parameters
        value = ua.ReadValueId(node_id(TAG), ua.AttributeIds.Value)
        item = ua.MonitoredItemCreateRequest(value, ua.MonitoringMode.Reporting)
        items = ua.CreateMonitoredItemsParameters(created.SubscriptionId, ItemsToCreate=[item])
        (await client.uaclient.create_monitored_items(items))[0].StatusCode.check()

        period_s = created.RevisedPublishingInterval * created.RevisedMaxKeepAliveCount / 1_000
        while True:
            # The public call would give up at the hint itself; gopcua waits a little longer.
            answered = protocol._send_request(ua.PublishRequest(), timeout=period_s)
            answer = await asyncio.wait_for(answered, period_s + 0.25)
            protocol.check_answer(answer, " in response to Publish")
            response = ua.ua_binary.struct_from_binary(ua.PublishResponse, answer).Parameters
            for change in response.NotificationMessage.NotificationData:
                for notification in change.MonitoredItems:
                    report(notification.Value.Value.Value)


if __name__ == "__main__":
    sys.exit(main())
