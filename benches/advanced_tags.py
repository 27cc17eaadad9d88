"""How many of the updates that are due do links and Derived tags make?

    cargo build --release && tests/setup && .venv/bin/python benches/advanced_tags.py

Needs Linux. docs/performance.md gives the method and the figures.
"""

import argparse
import contextlib
import logging
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from asyncua.sync import ThreadLoop

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import support.server
from support.client import Client
from support.home import CHECKOUT, Home
from support.server import Server

# A time, and the count of updates before it.
Mark = tuple[float, int]

TARGET = 0.999
WARM_UP_S = 3
# One Derived tag in so many is subscribed to.
SAMPLING = 500

# Links, rate in ms, and the share that Kepware's manual reports for them.
MANUAL_ROWS = [
    (1000, 5000, 119 / 120),
    (1000, 2500, 233 / 240),
    (1000, 1000, 534 / 600),
    (500, 2500, 238 / 240),
    (200, 1000, 597 / 600),
    (100, 500, 1200 / 1200),
    (100, 400, 1478 / 1500),
    (100, 300, 1918 / 2000),
]


@dataclass
class Row:
    title: str
    rate_ms: int
    per_cycle: int
    count: Callable[[], int]
    kepware: float | None = None

    def mark(self) -> Mark:
        """The time at which a cycle's updates begin, and the count before them.

        A window between two marks holds whole cycles. If there is no pause between the cycles to
        find, the server is overloaded, and any moment will do.
        """
        period_s = self.rate_ms / 1000
        count, since = self.count(), time.monotonic()
        give_up = since + 5 * period_s
        while True:
            time.sleep(period_s / 50)
            last, count, now = count, self.count(), time.monotonic()
            if now > give_up or (count != last and now - since > period_s / 4):
                return now, last
            if count != last:
                since = now

    def due_and_made(self, start: Mark, end: Mark) -> tuple[int, int]:
        cycles = round((end[0] - start[0]) * 1000 / self.rate_ms)
        return cycles * self.per_cycle, end[1] - start[1]


class Bench:
    def __init__(self, seconds: int, loop: ThreadLoop, is_brief: bool) -> None:
        self.is_brief = is_brief
        self.seconds = seconds
        self.loop = loop
        self.shares: list[float] = []

    def links(self, mode: str, sets: list[tuple[int, int, float | None]]) -> None:
        """Each set of links has its own channels. An R register grows by one with each read."""
        with self.home() as home:
            config = []
            for number, (count, rate_ms, _) in enumerate(sets):
                home.channel(f"In{number}", tags=registers("R", count))
                home.channel(f"Out{number}", tags=registers("K", count))
                config += [
                    f'[[link]]\nname = "S{number}.L{n}"\nmode = "{mode}"\nrate_ms = {rate_ms}\n'
                    f'input = "In{number}.Device.T{n}"\noutput = "Out{number}.Device.T{n}"\n'
                    for n in range(count)
                ]
            with self.serve(home, config) as (server, client):

                def writes(number: int) -> Callable[[], int]:
                    return lambda: client.read(f"Out{number}._Statistics._SuccessfulWrites")

                rows = [
                    Row(f"{count:,} links, {mode}", rate_ms, count, writes(number), kepware)
                    for number, (count, rate_ms, kepware) in enumerate(sets)
                ]
                made = self.measure(server, rows)
                for number, row in enumerate(rows):
                    names = [f"Out{number}.Device.T{n}" for n in range(0, row.per_cycle, 10)]
                    least = min(client.read_all(names))
                    total = client.read(f"Out{number}._Statistics._SuccessfulWrites")
                    most = max(client.read_all(names))
                    assert total <= (most + 2) * row.per_cycle or mode == "on-interval", "repeats"
                    assert least >= made[number] // row.per_cycle, f"an output is only at {least}"

    def derived(self, count: int, rate_ms: int) -> None:
        """Each adds a register to a clock, so that every evaluation gives a new value."""
        with self.home() as home:
            clock = {"name": "Clock", "address": "RAMP (10, 0, 1000000000, 1)"}
            home.channel("In", tags=[clock, *registers("K", 10_000, scan_rate_ms=rate_ms)])
            config = [
                f'[[derived]]\nname = "G{n // 1000}.D{n}"\nrate_ms = {rate_ms}\n'
                f'expression = "TAG(In.Device.Clock) * 2 + TAG(In.Device.T{n % 10_000}) + {n}"\n'
                for n in range(count)
            ]
            names = [f"_AdvancedTags.G{n // 1000}.D{n}" for n in range(0, count, SAMPLING)]
            with self.serve(home, config) as (server, client):
                watch = client.watch(*names)

                def values() -> int:
                    return sum(len(watch.values(name)) for name in names)

                title = f"{count:,} Derived, 1 in {SAMPLING} counted"
                self.measure(server, [Row(title, rate_ms, len(names), values)])

    def measure(self, server: Server, rows: list[Row]) -> list[int]:
        """Prints the rows, and returns how many updates each made."""
        time.sleep(WARM_UP_S)
        starts = [row.mark() for row in rows]
        began, cpu_s = time.monotonic(), cpu_seconds(server)
        time.sleep(self.seconds)
        cpu = (cpu_seconds(server) - cpu_s) / (time.monotonic() - began)
        counts = [row.due_and_made(at, row.mark()) for row, at in zip(rows, starts, strict=True)]
        for row, (due, made) in zip(rows, counts, strict=True):
            self.shares.append(made / due)
            if self.is_brief:
                print(row.title, made / due, cpu, sep="\t")
                continue
            kepware = f"{row.kepware:.1%}" if row.kepware else ""
            figures = f"{due:,} | {made:,} | {made / due:.2%} | {kepware} | {cpu:.0%}"
            print(f"| {row.title} | {row.rate_ms:,} | {figures} |", flush=True)
        return [made for _, made in counts]

    @contextlib.contextmanager
    def home(self) -> Iterator[Home]:
        with tempfile.TemporaryDirectory() as folder:
            home = Home(Path(folder))
            home.settings()
            yield home

    @contextlib.contextmanager
    def serve(self, home: Home, config: list[str]) -> Iterator[tuple[Server, Client]]:
        home.write("config/advanced-tags.toml", "".join(config))
        server = Server(["run", "--home", home.path], home.path)
        try:
            server.wait_until_ready()
            client = Client(server.url, self.loop)
            client.connect()
            yield server, client
            client.disconnect()
        finally:
            server.stop()


def registers(area: str, count: int, **keys: object) -> list[dict[str, object]]:
    return [{"name": f"T{n}", "address": f"{area}{n}", **keys} for n in range(count)]


def cpu_seconds(server: Server) -> float:
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", nargs="?", default=CHECKOUT / "target/release/tagwright")
    parser.add_argument("--seconds", type=int, default=20, help="of each run (default: 20)")
    parser.add_argument("--links", type=int, default=10_000, help="at most 10,000, the default")
    parser.add_argument("--derived", type=int, default=100_000, help="default: 100,000")
    parser.add_argument("--brief", action="store_true", help="only the targets, for benches/peers")
    options = parser.parse_args()
    if not Path(options.binary).is_file():
        parser.error(f"there is no {options.binary}; run `cargo build --release`")
    support.server.BINARY = options.binary
    logging.getLogger("asyncua").setLevel(logging.ERROR)

    if not options.brief:
        print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f} before the start\n")
        print("| Work | Rate, ms | Due | Made | Share | Kepware | Server's CPU, of one core |")
        print("|---|--:|--:|--:|--:|--:|--:|")
    with ThreadLoop() as loop:
        bench = Bench(options.seconds, loop, options.brief)
        bench.links("on-change", [(options.links, 100, None)])
        bench.links("on-interval", [(options.links, 100, None)])
        bench.derived(options.derived, 1000)
        if options.brief:
            return
        bench.links("on-change", MANUAL_ROWS)
    if not TARGET <= min(bench.shares) <= max(bench.shares) <= 2 - TARGET:
        sys.exit(f"A row is further than {1 - TARGET:.1%} from its due count.")


if __name__ == "__main__":
    main()
