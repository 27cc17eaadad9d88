"""An OPC UA session whose requests, publishing included, are all in the caller's hands."""

import asyncio
from collections.abc import Awaitable
from typing import Any

import asyncua
from asyncua import ua
from asyncua.crypto import security_policies, uacrypto
from asyncua.ua.ua_binary import struct_from_binary

from support.client import node_id
from support.credentials import Credentials

# Longer than any fault of a client lasts.
LIFETIME_S = 30
RATE_MS = 200
# What a request raises once its session is over.
ENDINGS = (OSError, ua.UaError)


class Session:
    def __init__(self, url: str) -> None:
        self._client = asyncua.Client(url, timeout=LIFETIME_S)
        self._client.session_timeout = LIFETIME_S * 1000
        self._subscription = 0

    @property
    def transport(self) -> asyncio.Transport:
        if not (transport := self._client.uaclient.protocol.transport):
            raise ConnectionError("the connection has ended")
        return transport

    async def secure(self, own: Credentials) -> None:
        """Comes before `open`."""
        self._client.application_uri = own.uri
        await self._client.set_security(
            security_policies.SecurityPolicyBasic256Sha256,
            own.der,
            uacrypto.CertProperties(own.key_pem, "pem"),
            mode=ua.MessageSecurityMode.SignAndEncrypt,
        )

    async def open(self) -> None:
        client = self._client
        await client.connect_socket()
        await client.send_hello()
        await client.open_secure_channel()
        await client.create_session()
        await client.activate_session()
        request = ua.CreateSubscriptionRequest()
        request.Parameters.RequestedPublishingInterval = RATE_MS
        request.Parameters.RequestedMaxKeepAliveCount = 5
        request.Parameters.RequestedLifetimeCount = LIFETIME_S * 1000 // RATE_MS
        request.Parameters.PublishingEnabled = True
        response = await self.ask(request, ua.CreateSubscriptionResponse)
        self._subscription = response.Parameters.SubscriptionId

    def vanish(self) -> None:
        """Ends the connection without a word, and leaves the session to the server."""
        if renewal := self._client._renew_channel_task:
            renewal.cancel()
        if (protocol := self._client.uaclient.protocol) and protocol.transport:
            protocol.transport.abort()

    def ask(self, request: Any, kind: type, hint_s: float = LIFETIME_S) -> Awaitable[Any]:
        """Sends before it returns. Unlike asyncua, it waits for the answer past the hint."""
        protocol = self._client.uaclient.protocol
        answered = protocol._send_request(request, hint_s)

        async def response() -> Any:
            body = await answered
            protocol.check_answer(body, "")
            return struct_from_binary(kind, body)

        task = asyncio.create_task(response())
        # A request may be given up, and its failure is then of no interest.
        task.add_done_callback(lambda done: done.cancelled() or done.exception())
        return task

    def read(self, names: list[str], hint_s: float = LIFETIME_S) -> Awaitable[ua.ReadResponse]:
        request = ua.ReadRequest()
        request.Parameters.NodesToRead = [_value_of(name) for name in names]
        return self.ask(request, ua.ReadResponse, hint_s)

    def write(
        self, values: list[tuple[str, ua.Variant]], hint_s: float = LIFETIME_S
    ) -> Awaitable[ua.WriteResponse]:
        request = ua.WriteRequest()
        request.Parameters.NodesToWrite = [
            ua.WriteValue(node_id(name), ua.AttributeIds.Value, Value=ua.DataValue(variant))
            for name, variant in values
        ]
        return self.ask(request, ua.WriteResponse, hint_s)

    def cancel_last(self) -> Awaitable[ua.CancelResponse]:
        request = ua.CancelRequest()
        request.Parameters.RequestHandle = self._client.uaclient.protocol._request_handle
        return self.ask(request, ua.CancelResponse)

    async def monitor(self, names: dict[int, str]) -> dict[int, str]:
        """Takes names by their handles, and returns those that were refused."""
        request = ua.CreateMonitoredItemsRequest()
        request.Parameters.SubscriptionId = self._subscription
        request.Parameters.ItemsToCreate = [
            ua.MonitoredItemCreateRequest(
                _value_of(name),
                ua.MonitoringMode.Reporting,
                # Queues of 1 and longer ones overflow in different ways.
                ua.MonitoringParameters(handle, RATE_MS, QueueSize=1 + handle % 3 * 2),
            )
            for handle, name in names.items()
        ]
        results = (await self.ask(request, ua.CreateMonitoredItemsResponse)).Results
        outcomes = zip(names.items(), results, strict=True)
        return dict(item for item, result in outcomes if not result.StatusCode.is_good())

    async def publish(self, last: ua.NotificationMessage | None) -> ua.NotificationMessage:
        request = ua.PublishRequest()
        if last and last.NotificationData:
            done = ua.SubscriptionAcknowledgement(self._subscription, last.SequenceNumber)
            request.Parameters.SubscriptionAcknowledgements = [done]
        return (await self.ask(request, ua.PublishResponse)).Parameters.NotificationMessage


def _value_of(name: str) -> ua.ReadValueId:
    return ua.ReadValueId(node_id(name), ua.AttributeIds.Value)
