"""Subscribers that also read and write, and that vanish or stop reading."""

import asyncio
import contextlib
from collections.abc import Awaitable
from random import Random

from asyncua import ua

from soak.chance import in_turns
from soak.host import Host
from soak.ledger import Ledger, Write
from soak.plant import BALLAST, Plant
from soak.session import ENDINGS, LIFETIME_S, Session
from soak.subscribers import Subscriber

FAULTS = ["vanishes", "stops reading"]
_HINTS_S = [0.1, 0.3, 2]
# Together more than the system's buffers and the server's hold.
_BALLAST_CHARACTERS, _BALLAST_READS = 60_000, 100


class Client(Subscriber):
    def __init__(self, number: int, host: Host, plant: Plant, ledger: Ledger, seed: int) -> None:
        super().__init__(f"client {number}", host, plant, ledger)
        self._plan, self._chance = Random(f"{seed} {number}"), Random(f"{seed} {number} work")
        self._faults = in_turns(FAULTS, self._plan)
        self._setpoints = [device.setpoints[number] for device in plant.devices]

    async def misbehave(self) -> None:
        while True:
            await asyncio.sleep(self._plan.uniform(1, 6))
            fault, seconds = next(self._faults), self._plan.uniform(0.5, 3)
            session = await self._connected()
            self._ledger.counts[f"faults: a client {fault}"] += 1
            if fault == "vanishes":
                self._session = None
                session.vanish()
            else:
                with contextlib.suppress(*ENDINGS):
                    await _stop_reading(session, seconds)

    async def keep_reading(self) -> None:
        """A Read goes to the device, so it may give nothing older than itself."""
        while True:
            await asyncio.sleep(self._chance.uniform(0.1, 0.6))
            session = await self._connected()
            names = self._chance.sample(list(self._points), 3)
            points = [self._points[name] for name in names]
            # One that runs out of time takes the reply to a poll that was already under way.
            hint_s = self._chance.choice([_HINTS_S[0], LIFETIME_S, LIFETIME_S])
            places = [len(point.history) - 1 if hint_s == LIFETIME_S else 0 for point in points]
            with contextlib.suppress(*ENDINGS):
                results = (await session.read(names, hint_s)).Results
                for point, place, result in zip(points, places, results, strict=True):
                    if result.StatusCode.is_good():
                        witness = f"a Read of {self._name}"
                        self._ledger.judge_value(witness, point, result.Value.Value, place)

    async def keep_writing(self) -> None:
        """Several requests are under way at once, each with several values."""
        while True:
            await asyncio.sleep(self._chance.uniform(0.05, 0.4))
            session = await self._connected()
            answers = []
            with contextlib.suppress(*ENDINGS):
                for _ in range(self._chance.randint(1, 3)):
                    answers.append(self._write(session))
                if self._chance.random() < 0.1:
                    session.cancel_last()
            # Shielded, so that the answers are judged also when the faults stop meanwhile.
            await asyncio.shield(asyncio.gather(*answers))

    def _write(self, session: Session) -> Awaitable[None]:
        points = self._chance.choices(self._setpoints, k=self._chance.randint(1, 3))
        writes = [self._ledger.new_write(point, self._session_number) for point in points]
        values = [(str(w.point), ua.Variant(w.value, ua.VariantType.UInt32)) for w in writes]
        return self._judge(writes, session.write(values, self._chance.choice(_HINTS_S)))

    async def _judge(self, writes: list[Write], response: Awaitable[ua.WriteResponse]) -> None:
        try:
            statuses = [status.name for status in (await response).Results]
        except ua.uaerrors.BadServerHalted:
            return  # That ends the connection, and answers no request.
        except ua.UaStatusCodeError as fault:
            statuses = [ua.StatusCode(fault.code).name] * len(writes)
        except ENDINGS:
            return
        self._plant.take_all()
        for write, status in zip(writes, statuses, strict=True):
            self._ledger.judge_answer(write, status)


async def _stop_reading(session: Session, seconds: float) -> None:
    await session.write([(BALLAST, ua.Variant("x" * _BALLAST_CHARACTERS))])
    transport = session.transport
    transport.pause_reading()
    try:
        for _ in range(_BALLAST_READS):
            session.read([BALLAST])
        await asyncio.sleep(seconds)
    finally:
        transport.resume_reading()
