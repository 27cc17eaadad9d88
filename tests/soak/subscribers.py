"""Clients that subscribe to every tag, and have each value judged."""

import asyncio
import itertools
from collections import Counter

from asyncua import ua

from soak.host import Host
from soak.ledger import FRESHNESS, SURVIVAL, Ledger
from soak.plant import Plant
from soak.session import ENDINGS, Session

# Messages are counted, not seconds: a starved machine sends fewer, and five a second at most.
STALE_MESSAGES = 50
_SESSION_NUMBERS = itertools.count()


class Subscriber:
    def __init__(self, name: str, host: Host, plant: Plant, ledger: Ledger) -> None:
        self._name, self._host, self._plant, self._ledger = name, host, plant, ledger
        self._points = plant.names()
        self._session: Session | None = None
        self._session_number = 0
        # What its subscription last said of each name: a value, or the name of a status.
        self._latest: dict[str, int | str] = {}

    def untrue(self) -> list[str]:
        """Where the subscription differs from the devices."""
        return [
            f"{self._name} has {self._latest.get(name, 'nothing')} for {name}, not {point.value}"
            for name, point in self._points.items()
            if self._latest.get(name) != point.value
        ]

    async def subscribe(self) -> None:
        """Connects again only after it has vanished, or the server has been stopped."""
        while True:
            while not (server := self._host.ready):
                await asyncio.sleep(0.05)
            session, is_open = Session(server.url), False
            try:
                await self._open(session)
                self._session, self._session_number, is_open = session, next(_SESSION_NUMBERS), True
                await self._follow(session)
            except ENDINGS as error:
                has_vanished = is_open and self._session is None
                if server is self._host.ready and not has_vanished:
                    self._ledger.fail(SURVIVAL, f"{self._name} was cut off: {error!r}")
            finally:
                self._session, self._latest = None, {}
                session.vanish()

    async def _open(self, session: Session) -> None:
        await session.open()

    async def _connected(self) -> Session:
        while not self._session:
            await asyncio.sleep(0.05)
        return self._session

    async def _follow(self, session: Session) -> None:
        names = dict(enumerate(self._points))
        # A tag may be missing from the configuration just now.
        unmonitored, reached, message = names, dict.fromkeys(self._points, 0), None
        while True:
            unmonitored = unmonitored and await session.monitor(unmonitored)
            message = await session.publish(message)
            self._take(message, names, reached)

    def _take(
        self, message: ua.NotificationMessage, names: dict[int, str], reached: dict[str, int]
    ) -> None:
        for notification in message.NotificationData or []:
            if isinstance(notification, ua.StatusChangeNotification):
                raise ua.UaStatusCodeError(notification.Status.value)
            for item in notification.MonitoredItems:
                name, status = names[item.ClientHandle], item.Value.StatusCode
                self._latest[name] = value = item.Value.Value.Value
                if status.is_good():
                    point = self._points[name]
                    reached[name] = self._ledger.judge_value(
                        self._name, point, value, reached[name]
                    )
                else:
                    self._latest[name] = status.name


class SteadySubscriber(Subscriber):
    """Has no faults, so no new subscription can cure its old one while the server lives."""

    def __init__(self, host: Host, plant: Plant, ledger: Ledger) -> None:
        super().__init__("the steady client", host, plant, ledger)
        self.most_stale_messages = 0
        # For each name and Good value, the messages in a row that left it in place though untrue.
        self._stale: Counter[tuple[str, int]] = Counter()

    async def can_read(self, name: str) -> bool:
        session = await self._connected()
        return (await session.read([name])).Results[0].StatusCode.is_good()

    async def _open(self, session: Session) -> None:
        await session.secure(self._plant.credentials)
        await session.open()

    def _take(
        self, message: ua.NotificationMessage, names: dict[int, str], reached: dict[str, int]
    ) -> None:
        super()._take(message, names, reached)
        self._stale = Counter(
            {
                (name, value): self._stale[name, value] + 1
                for name, value in self._latest.items()
                if isinstance(value, int) and value != self._points[name].value
            }
        )
        for (name, value), count in self._stale.items():
            self.most_stale_messages = max(self.most_stale_messages, count)
            if count > STALE_MESSAGES:
                what = f"{self._name} kept {value:#x} as Good for {name}"
                self._ledger.fail(FRESHNESS, f"{what}, {count} messages after it had changed")
