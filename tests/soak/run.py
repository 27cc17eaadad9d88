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
from soak.subscribers import SteadySubscriber
from support.waiting import PATIENCE_S

# The allocator keeps some of what was freed, and the runtime some idle threads.
ALLOWANCE = Usage(memory_kib=2 * 1024, threads=3, descriptors=0)
# A shorter run is first weighed before the server's buffers have reached their full size.
LONG_RUN_S = 600
SHORT_RUN_ALLOWANCE = ALLOWANCE._replace(memory_kib=8 * 1024)
_LAST_FAULT_S = 0.6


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
    steady = SteadySubscriber(host, plant, ledger)
    try:
        async with _alongside(*(client.subscribe() for client in [*clients, steady])) as tasks:
            course = tasks.create_task(_Course(plant, host, clients, steady, ledger).run(seconds))
            failure = tasks.create_task(ledger.has_failed.wait())
            await asyncio.wait([course, failure], return_when=asyncio.FIRST_COMPLETED)
            course.cancel()
            failure.cancel()
    finally:
        host.kill()
        for device in plant.devices:
            device.wire.close()
    ledger.notes.append(
        f"An old value stayed Good for {steady.most_stale_messages} messages at most"
    )
    return ledger


class _Course:
    def __init__(
        self,
        plant: Plant,
        host: Host,
        clients: list[Client],
        steady: SteadySubscriber,
        ledger: Ledger,
    ) -> None:
        self._plant, self._host, self._clients, self._ledger = plant, host, clients, ledger
        self._steady = steady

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
        await self._check_resources(
            before, ALLOWANCE if seconds >= LONG_RUN_S else SHORT_RUN_ALLOWANCE
        )
        await self._host.stop(signal.SIGTERM)

    async def _spell(self, seconds: float, restarts: int = 0) -> None:
        self._plant.mirror.is_calm = False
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
        await self._last_faults()

    async def _last_faults(self) -> None:
        """They outlast the clients' requests and the restarts of channels, which might help."""
        with contextlib.ExitStack() as faults:
            for device in self._plant.devices:
                faults.enter_context(device.next_fault())
            mark, deadline = self._plant.mark(), time.monotonic() + PATIENCE_S
            while not await self._steady.can_read(mark):
                if time.monotonic() > deadline:
                    return self._ledger.fail(RECOVERY, f"the new tag {mark} was never served")
                await asyncio.sleep(0.05)
            await asyncio.sleep(_LAST_FAULT_S)

    async def _calm(self) -> None:
        """Every sensor changes once more, so that no value which merely stayed can be true."""
        self._plant.mirror.is_calm = True
        for device in self._plant.devices:
            device.change_values()
        start = time.monotonic()
        await self._until_none(RECOVERY, self._untrue)
        self._ledger.notes.append(f"A quiet period lasted {time.monotonic() - start:.1f} s")

    def _untrue(self) -> list[str]:
        witnesses = [self._steady, *self._clients, self._plant.mirror]
        return [fault for witness in witnesses for fault in witness.untrue()]

    async def _usage(self) -> Usage:
        """The least over a second, since files and threads are also used in passing."""
        samples = []
        for _ in range(10):
            samples.append(self._host.usage())
            await asyncio.sleep(0.1)
        return Usage(*map(min, zip(*samples, strict=True)))

    async def _check_resources(self, before: Usage, allowance: Usage) -> None:
        def growth() -> list[str]:
            rows = zip(Usage._fields, before, self._host.usage(), allowance, strict=True)
            return [
                f"{what} grew from {old} to {new}"
                for what, old, new, allowed in rows
                if new > old + allowed
            ]

        await self._until_none(RESOURCES, growth)
        self._ledger.notes.append(f"Before the last period of failures: {before}")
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
