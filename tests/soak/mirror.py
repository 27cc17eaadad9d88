"""The judge of what a link writes."""

from soak.ledger import LINK, Ledger, Point
from soak.wires import Peer


class Mirror:
    """The output of a link, which must only be sent its source's values, in their order."""

    def __init__(self, source: Point, output: Point, ledger: Ledger) -> None:
        self.source, self.output, self._ledger = source, output, ledger
        # Otherwise a change of the configuration may restart the link, which then writes afresh.
        self.is_calm = False
        self._reached = 0
        self._last: tuple[int, Peer] | None = None

    def untrue(self) -> list[str]:
        if self.output.value == self.source.value:
            return []
        return [f"the link left {self.output.value} in {self.output}, not {self.source.value}"]

    def judge_write(self, value: int, peer: Peer) -> None:
        self._ledger.counts["writes of the link"] += 1
        self._reached = self._ledger.judge_value("the link", self.source, value, self._reached)
        # A busy machine can time a write out even in a calm, but that ends its connection.
        if self.is_calm and self._last == (value, peer):
            self._ledger.fail(LINK, f"in a calm, the link wrote {value:#x} to {self.output} again")
        self._last = value, peer
