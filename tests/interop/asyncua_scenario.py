"""The interoperability scenario, played by asyncua. tests/test_ua_interop.py describes it."""

import asyncio
import sys

import asyncua
from asyncua import ua
from asyncua.client.ua_client import UaClientState
from asyncua.crypto import security_policies

URL, POLICY, MODE, CERTIFICATE, KEY, SERVER_CERTIFICATE, URI, USER, PASSWORD, TAG = sys.argv[1:]
TAG_ID = ua.NodeId(TAG, 2)


async def main():
    client = await log_in()
    print("browsed:", await browse_everything(client))
    tag = client.get_node(TAG_ID)
    print("read:", await tag.read_value())
    subscription = await subscribe(client)
    await await_change(client, "subscribed")
    await tag.write_value(41, ua.VariantType.UInt16)
    written = await await_change(client, "written")

    # The library reconnects, and activates the session again, by itself.
    async with client.subscribe_state() as states:
        client.uaclient.protocol.transport.abort()
        await states.wait_for_state(UaClientState.RECONNECTING)
        await states.wait_for_state(UaClientState.CONNECTED)
    report("republished", await client.uaclient.session.republish(subscription, written))
    await tag.write_value(42, ua.VariantType.UInt16)
    await await_change(client, "resumed")

    successor = await log_in()
    transfer = ua.TransferSubscriptionsParameters([subscription], SendInitialValues=True)
    (await successor.uaclient.transfer_subscriptions(transfer))[0].StatusCode.check()
    await await_change(successor, "transferred")
    await client.disconnect()
    await successor.disconnect()


async def log_in():
    client = asyncua.Client(URL, timeout=30, watchdog_intervall=30)
    client.application_uri = URI
    client.set_user(USER)
    client.set_password(PASSWORD)
    policy = getattr(security_policies, "SecurityPolicy" + POLICY.split("#")[1].replace("_", ""))
    mode = ua.MessageSecurityMode[MODE]
    await client.set_security(policy, CERTIFICATE, KEY, None, SERVER_CERTIFICATE, mode)
    await client.connect(auto_reconnect=True)
    return client


async def browse_everything(client):
    seen = level = {client.nodes.root.nodeid}
    while level:
        downwards = [
            ua.BrowseDescription(
                node,
                ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
                IncludeSubtypes=True,
            )
            for node in level
        ]
        results = await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=downwards))
        level = {reference.NodeId for result in results for reference in result.References} - seen
        seen = seen | level
    return len(seen)


async def subscribe(client):
    """Without asyncua's own publishing, which would acknowledge what is to be republished."""
    request = ua.CreateSubscriptionRequest()
    request.Parameters = ua.CreateSubscriptionParameters(50, 10_000, PublishingEnabled=True)
    answer = await client.uaclient.protocol.send_request(request)
    created = ua.ua_binary.struct_from_binary(ua.CreateSubscriptionResponse, answer).Parameters
    value = ua.ReadValueId(TAG_ID, ua.AttributeIds.Value)
    item = ua.MonitoredItemCreateRequest(value, ua.MonitoringMode.Reporting)
    items = ua.CreateMonitoredItemsParameters(created.SubscriptionId, ItemsToCreate=[item])
    (await client.uaclient.create_monitored_items(items))[0].StatusCode.check()
    return created.SubscriptionId


async def await_change(client, step):
    """Returns the sequence number of the next message that is not a keep-alive."""
    while True:
        message = (await client.uaclient.publish([])).Parameters.NotificationMessage
        if message.NotificationData:
            report(step, message)
            return message.SequenceNumber


def report(step, message):
    print(f"{step}:", message.NotificationData[0].MonitoredItems[0].Value.Value.Value)


asyncio.run(main())
