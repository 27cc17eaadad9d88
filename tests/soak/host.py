"""The server's process: started, reconfigured, killed and weighed."""

import asyncio
import re
import signal
from pathlib import Path
from random import Random
from typing import NamedTuple

from soak.chance import in_turns
from soak.ledger import SURVIVAL, Ledger
from soak.plant import CHANGES, Plant
from support.server import Server


class Usage(NamedTuple):
    memory_kib: int
    threads: int
    descriptors: int

    def __str__(self) -> str:
        return f"{self.memory_kib:,} KiB, {self.threads} threads, {self.descriptors} descriptors"


class Host:
    def __init__(self, binary: Path, folder: Path, plant: Plant, ledger: Ledger, seed: int) -> None:
        # `None` from just before a server is stopped until the next is ready.
        self.ready: Server | None = None
        self._servers: list[Server] = []
        self._binary, self._folder, self._plant, self._ledger = binary, folder, plant, ledger
        self._chance = Random(f"{seed} host")
        self._changes = in_turns(CHANGES, self._chance)
        self._signals = in_turns([signal.SIGKILL, signal.SIGTERM], self._chance)

    async def start(self) -> None:
        logs = self._folder / f"server-{len(self._servers)}"
        logs.mkdir()
        server = Server(["run", "--home", self._plant.home.path], logs, self._binary)
        self._servers.append(server)
        await asyncio.to_thread(server.wait_until_ready)
        self.ready = server

    async def stop(self, how: signal.Signals) -> None:
        server, self.ready = self._servers[-1], None
        status = await asyncio.to_thread(server.stop, how)
        if status != (-how if how == signal.SIGKILL else 0):
            self._ledger.fail(SURVIVAL, f"after {how.name} the server's exit status was {status}")
        for line in server.log_lines("panicked"):
            self._ledger.fail(SURVIVAL, line)

    def kill(self) -> None:
        for server in self._servers:
            server.process.kill()
            server.process.wait()

    async def restart(self) -> None:
        how = next(self._signals)
        self._ledger.counts[f"faults: the server gets {how.name}"] += 1
        await self.stop(how)
        await self.start()

    async def reconfigure(self) -> None:
        await asyncio.sleep(self._chance.uniform(0.3, 1.2))
        change = next(self._changes)
        self._ledger.counts[f"faults: the configuration {change}"] += 1
        with self._plant.changed(change, self._chance.choice(self._plant.devices)):
            await asyncio.sleep(self._chance.uniform(0.3, 1.2))

    def usage(self) -> Usage:
        process = Path(f"/proc/{self._servers[-1].process.pid}")
        status = dict(re.findall(r"(\w+):\s+(\d+)", (process / "status").read_text()))
        descriptors = len(list((process / "fd").iterdir()))
        return Usage(int(status["RssAnon"]), int(status["Threads"]), descriptors)
