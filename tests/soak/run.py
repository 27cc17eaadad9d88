"""The course of a soak: three spells of faults, each followed by a calm."""

import asyncio
import contextlib
import signal
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from pathlib import Path

from soak.clients import Client
from soak.host import Host, Usage
from soak.ledger import RECOVERY, RESOURCES, SURVIVAL, Ledger
from soak.plant import CLIENTS, Plant
from support.waiting import PATIENCE_S

# The allocator keeps some of what was freed, and the runtime some idle threads.
ALLOWANCE = Usage(memory_kib=8 * 1024, threads=3, descriptors=0)


async def soak(binary: Path, folder: Path, seed: int, seconds: float) -> Ledger:
    """Runs faults for about `seconds`, or until the first finding."""
    ledger = Ledger()
    # Devices run in the loop's callbacks, where an error would only be logged.
    asyncio.get_running_loop().set_exception_handler(
        lambda _, context: ledger.fail(SURVIVAL, f"the soak itself failed: {context}")
    )
    plant = Plant(folder, ledger, seed)
    host = Host(binary, folder, plant, ledger, seed)
    clients = [Client(number, host, plant, ledger, seed) for number in range(CLIENTS)]
    try:
        async with _alongside(*(client.subscribe() for client in clients)) as tasks:
            course = tasks.create_task(_Course(plant, host, clients, ledger).run(seconds))
            failure = tasks.create_task(ledger.has_failed.wait())
            await asyncio.wait([course, failure], return_when=asyncio.FIRST_COMPLETED)
            course.cancel()
            failure.cancel()
    finally:
        host.kill()
        for device in plant.devices:
            device.wire.close()
    return ledger


class _Course:
    def __init__(self, plant: Plant, host: Host, clients: list[Client], ledger: Ledger) -> None:
        self._plant, self._host, self._clients, self._ledger = plant, host, clients, ledger

    async def run(self, seconds: float) -> None:
        """A restart would hide a leak, so one process lives through the last two spells."""
        await self._host.start()
        await self._calm()
        await self._spell(0.3 * seconds, restarts=max(2, round(seconds / 30)))
        await self._calm()
        await self._spell(0.2 * seconds)
        await self._calm()
        before = await self._usage()
        await self._spell(0.5 * seconds)
        await self._calm()
        await self._check_resources(before)
        await self._host.stop(signal.SIGTERM)

    async def _spell(self, seconds: float, restarts: int = 0) -> None:
        work = [job() for d in self._plant.devices for job in (d.keep_changing, d.misbehave)]
        work += [
            job() for c in self._clients for job in (c.keep_reading, c.keep_writing, c.misbehave)
        ]
        async with _alongside(*work):
            for part in range(restarts + 1):
                if part:
                    await self._host.restart()
                end = time.monotonic() + seconds / (restarts + 1)
                while time.monotonic() < end:
                    await self._host.reconfigure()
        # From this last fault, no client's request and no restart of a channel helps it recover.
        await asyncio.gather(*(device.suffer("is unplugged", 1) for device in self._plant.devices))

    async def _calm(self) -> None:
        """Every sensor changes once more, so that no value which merely stayed can be true."""
        for device in self._plant.devices:
            device.change_values()
        start = time.monotonic()
        await self._until_none(RECOVERY, self._untrue)
        self._ledger.notes.append(f"A calm lasted {time.monotonic() - start:.1f} s")

    def _untrue(self) -> list[str]:
        untrue = [fault for client in self._clients for fault in client.untrue()]
        source, output = self._plant.mirror.source, self._plant.mirror.output
        if output.value != source.value:
            untrue.append(f"the link left {output.value} in {output}, not {source.value}")
        return untrue

    async def _usage(self) -> Usage:
        """The least over a second, since files and threads are also used in passing."""
        samples = []
        for _ in range(10):
            samples.append(self._host.usage())
            await asyncio.sleep(0.1)
        return Usage(*map(min, zip(*samples, strict=True)))

    async def _check_resources(self, before: Usage) -> None:
        def growth() -> list[str]:
            rows = zip(Usage._fields, before, self._host.usage(), ALLOWANCE, strict=True)
            return [
                f"{what} grew from {old} to {new}"
                for what, old, new, allowed in rows
                if new > old + allowed
            ]

        await self._until_none(RESOURCES, growth)
        self._ledger.notes.append(f"Before the last spell: {before}")
        self._ledger.notes.append(f"After it: {await self._usage()}")

    async def _until_none(self, check: str, faults: Callable[[], list[str]]) -> None:
        deadline = time.monotonic() + PATIENCE_S
        while (left := faults()) and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
        for fault in left:
            self._ledger.fail(check, f"{PATIENCE_S} s after the faults stopped, {fault}")


@contextlib.asynccontextmanager
async def _alongside(*work: Coroutine[None, None, None]) -> AsyncIterator[asyncio.TaskGroup]:
    """Runs `work` until the block ends. An error in it ends the block."""
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(job) for job in work]
        yield group
        for task in tasks:
            task.cancel()
