"""Devices whose values keep changing, and which go through every fault in turn."""

import asyncio
import contextlib
import time
from collections.abc import Iterator
from functools import partial
from random import Random

from soak.chance import in_turns
from soak.ledger import Ledger, Point
from soak.mirror import Mirror
from soak.protocols import STRAY_LINE, Protocol
from soak.wires import Peer, Send, Wire

_COMMON_FAULTS = ["drops", "is unplugged", "stalls", "trickles", "is late"]
_STRAYS = "sends stray lines"


class Device:
    FAULTS = (*_COMMON_FAULTS, "floods", "sends garbage")
    REQUEST_TIMEOUT_S = 0.15

    def __init__(
        self, name: str, profile: str, protocol: Protocol, wire: Wire, ledger: Ledger, seed: int
    ) -> None:
        self.name, self.profile, self.wire = name, profile, wire
        # Those that change by themselves; and one for each client to write.
        self.sensors: list[Point] = []
        self.setpoints: list[Point] = []
        self.mirror: Mirror | None = None
        self._protocol, self._ledger = protocol, ledger
        self._plan, self._chance = Random(f"{seed} {name}"), Random(f"{seed} {name} replies")
        self._faults = in_turns(self.FAULTS, self._plan)
        self._fault: str | None = None
        wire.hear = self._hear
        wire.plug()

    @property
    def points(self) -> list[Point]:
        return self.sensors + self.setpoints + ([self.mirror.output] if self.mirror else [])

    def change_values(self, share: float = 1) -> None:
        for point in self.sensors:
            if self._chance.random() < share:
                point.history.append(point.new_value())

    async def keep_changing(self) -> None:
        while True:
            self.change_values(share=0.3)
            await asyncio.sleep(0.1)

    async def misbehave(self) -> None:
        while True:
            await asyncio.sleep(self._plan.uniform(0.2, 1.2))
            # Now and then a fault outlasts the server's pauses and a client's patience.
            seconds = self._plan.uniform(0.3, 8 if self._plan.random() < 0.05 else 1)
            with self.next_fault():
                await asyncio.sleep(seconds)

    @contextlib.contextmanager
    def next_fault(self) -> Iterator[None]:
        """The fault merely stops when the block ends: no connection is reset."""
        fault = next(self._faults)
        self._ledger.counts[f"faults: a device {fault}"] += 1
        self._fault = fault
        if fault == "is unplugged":
            self.wire.unplug()
        try:
            yield
        finally:
            self._fault = None
            if fault == "is unplugged":
                self.wire.plug()

    def _hear(self, peer: Peer) -> None:
        # Most faults spare some requests, so that good replies come between the bad ones.
        fault = self._fault if self._fault == "stalls" or self._chance.random() < 0.6 else None
        for reply in self._protocol(peer.received, self.points, partial(self._store, peer)):
            self._answer(fault, reply, peer)

    def _answer(self, fault: str | None, reply: bytes, peer: Peer) -> None:
        if fault != "stalls":
            peer.replying = asyncio.create_task(
                self._reply(fault, reply, peer.send, after=peer.replying)
            )

    def _store(self, peer: Peer, point: Point, value: int) -> None:
        if self.mirror and point is self.mirror.output:
            self.mirror.judge_write(value, peer)
        else:
            self._ledger.judge_arrival(point, value)
        point.history.append(value)

    async def _reply(
        self, fault: str | None, reply: bytes, send: Send, after: asyncio.Task[None] | None
    ) -> None:
        # Without a checksum, nothing could tell that one reply had been sent inside another.
        if after:
            await after
        chance = self._chance
        match fault:
            case None:
                send(reply)
            case "drops":
                send(reply[: chance.randrange(len(reply) + 1)])
                self.wire.drop(resets=chance.random() < 0.5)
            case "trickles":
                while reply:
                    count = chance.randint(1, 1 + len(reply) // 3)
                    send(reply[:count])
                    reply = reply[count:]
                    await asyncio.sleep(chance.expovariate(5 / self.REQUEST_TIMEOUT_S))
            case "floods":
                for data in chance.sample([reply, *[b"\xff" * 8192] * 8], k=9):
                    send(data)
            case "sends garbage":
                send(chance.randbytes(chance.randint(1, 300)))
                if chance.random() < 0.5:
                    send(reply)
            case "is late":
                await asyncio.sleep(self.REQUEST_TIMEOUT_S * chance.uniform(0.8, 5))
                send(reply)


class StrayingDevice(Device):
    """For a profile that throws on a stray line. The true reply follows that line in time."""

    FAULTS = (*_COMMON_FAULTS, *[_STRAYS] * 3)
    # Long enough for a busy machine to keep that promise.
    REQUEST_TIMEOUT_S = 0.4

    def _answer(self, fault: str | None, reply: bytes, peer: Peer) -> None:
        # This request's timeout cannot have begun before the previous request was heard.
        deadline = peer.heard_at + self.REQUEST_TIMEOUT_S / 2
        peer.heard_at = time.monotonic()
        if fault != _STRAYS:
            super()._answer(fault, reply, peer)
        elif peer.heard_at > deadline:
            super()._answer(None, reply, peer)
        else:
            peer.replying = asyncio.create_task(
                self._stray(reply, peer.send, deadline, after=peer.replying)
            )

    async def _stray(
        self, reply: bytes, send: Send, deadline: float, after: asyncio.Task[None] | None
    ) -> None:
        await self._reply(None, STRAY_LINE, send, after)
        await asyncio.sleep(self._chance.uniform(0.01, 0.05))
        if time.monotonic() < deadline:
            self._ledger.counts["replies after a stray line"] += 1
            send(reply)
        else:
            # No server could tell a reply after the timeout from the next one.
            self.wire.drop(resets=False)
