"""Devices whose values keep changing, and which go through every fault in turn."""

import asyncio
from dataclasses import dataclass
from random import Random

from soak.chance import in_turns
from soak.ledger import Ledger, Point
from soak.protocols import Protocol
from soak.wires import Peer, Send, Wire

REQUEST_TIMEOUT_S = 0.15
FAULTS = ["drops", "is unplugged", "stalls", "trickles", "floods", "sends garbage", "is late"]


@dataclass
class Mirror:
    """The output of a link, which must only be sent its source's values, in their order."""

    source: Point
    output: Point
    reached: int = 0


class Device:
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
        self._faults = in_turns(FAULTS, self._plan)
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
            await self.suffer(next(self._faults), seconds)

    async def suffer(self, fault: str, seconds: float) -> None:
        self._ledger.counts[f"faults: a device {fault}"] += 1
        self._fault = fault
        if fault == "is unplugged":
            self.wire.unplug()
        try:
            await asyncio.sleep(seconds)
        finally:
            self._fault = None
            if fault == "is unplugged":
                self.wire.plug()

    def _hear(self, peer: Peer) -> None:
        # Most faults spare some requests, so that good replies come between the bad ones.
        fault = self._fault if self._fault == "stalls" or self._chance.random() < 0.6 else None
        for reply in self._protocol(peer.received, self.points, self._store):
            if fault != "stalls":
                peer.replying = asyncio.create_task(
                    self._reply(fault, reply, peer.send, after=peer.replying)
                )

    def _store(self, point: Point, value: int) -> None:
        if (mirror := self.mirror) and point is mirror.output:
            self._ledger.counts["writes of the link"] += 1
            mirror.reached = self._ledger.judge_value(
                "the link", mirror.source, value, mirror.reached
            )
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
                    await asyncio.sleep(chance.expovariate(5 / REQUEST_TIMEOUT_S))
            case "floods":
                for data in chance.sample([reply, *[b"\xff" * 8192] * 8], k=9):
                    send(data)
            case "sends garbage":
                send(chance.randbytes(chance.randint(1, 300)))
                if chance.random() < 0.5:
                    send(reply)
            case "is late":
                await asyncio.sleep(REQUEST_TIMEOUT_S * chance.uniform(0.8, 5))
                send(reply)
