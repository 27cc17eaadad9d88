"""What the devices held and were sent, and the judge of what clients were told."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field

# The checks, as a finding names them.
VALUES = "true values"
FRESHNESS = "fresh values"
WRITES = "true writes"
LINK = "quiet link"
RECOVERY = "recovery"
RESOURCES = "flat resources"
SURVIVAL = "survival"


@dataclass(eq=False)
class Point:
    """A value in a device. Its top bits are the point's number, and the others count up."""

    channel: str
    name: str
    address: str
    number: int
    bits: int = 32
    history: list[int] = field(default_factory=list)
    made: int = 0

    def __post_init__(self) -> None:
        self.history.append(self.new_value())

    def __str__(self) -> str:
        return f"{self.channel}.Device.{self.name}"

    @property
    def value(self) -> int:
        return self.history[-1]

    def new_value(self) -> int:
        """A Boolean has no room for the number, and only alternates."""
        self.made += 1
        count_bits = max(self.bits - 8, 1)
        return (self.number << count_bits | self.made % (1 << count_bits)) % (1 << self.bits)


@dataclass
class Write:
    point: Point
    value: int
    # Its client's session, and its place among all writes.
    session: int
    serial: int
    has_arrived: bool = False
    answer: str | None = None

    def __str__(self) -> str:
        return f"the write of {self.value:#x} to {self.point}"


class Ledger:
    def __init__(self) -> None:
        self.findings: list[str] = []
        self.has_failed = asyncio.Event()
        self.counts: Counter[str] = Counter()
        self.notes: list[str] = []
        self._writes: dict[tuple[Point, int], Write] = {}
        self._last_arrived: dict[tuple[int, str], Write] = {}

    def fail(self, check: str, what: str) -> None:
        self.findings.append(f"FAILED {check}: {what}")
        self.has_failed.set()

    def report(self) -> str:
        counts = [f"{count:>9,}  {what}" for what, count in sorted(self.counts.items())]
        return "\n".join(counts + self.notes + (self.findings[:10] or ["Every check passed."]))

    def judge_value(self, witness: str, point: Point, value: int, earliest: int) -> int:
        """Returns the value's place in the point's history, which may not be before `earliest`."""
        self.counts["Good values"] += 1
        try:
            return point.history.index(value, earliest)
        except ValueError:
            why = "no longer held" if value in point.history else "never held"
            self.fail(VALUES, f"{witness} got {value:#x} as Good, which {point} {why}")
            return earliest

    def new_write(self, point: Point, session: int) -> Write:
        write = Write(point, point.new_value(), session, len(self._writes))
        self._writes[point, write.value] = write
        return write

    def judge_arrival(self, point: Point, value: int) -> None:
        write = self._writes.get((point, value))
        if write is None:
            return self.fail(WRITES, f"{point} was sent {value:#x}, which no client wrote to it")
        last = self._last_arrived.get((write.session, point.channel))
        if write.has_arrived:
            self.fail(WRITES, f"{write} was sent twice")
        elif write.answer:
            self.fail(WRITES, f"{write} was first sent after it was answered {write.answer}")
        elif last and last.serial > write.serial:
            self.fail(WRITES, f"{write} was overtaken by {last}")
        write.has_arrived = True
        self._last_arrived[write.session, point.channel] = write

    def judge_answer(self, write: Write, status: str) -> None:
        """The device must first have taken all that was sent to it."""
        write.answer = status
        self.counts[f"writes answered {status}"] += 1
        if status == "Good" and not write.has_arrived:
            self.fail(WRITES, f"{write} was answered Good, and never reached the device")
