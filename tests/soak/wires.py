"""A device's sockets. They are read without asyncio's buffers, so that `Wire.take` is exact."""

import asyncio
import contextlib
import math
import socket
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from support.net import LOOPBACK, free_port

Send = Callable[[bytes], None]

_REDIAL_S = 0.1


@dataclass(eq=False)
class Peer:
    """A connection, or the sender of one datagram."""

    send: Send
    received: bytearray = field(default_factory=bytearray)
    # The last reply that was put off.
    replying: asyncio.Task[None] | None = None
    # When the last request was heard.
    heard_at: float = -math.inf


class Wire:
    """What the three kinds share. `keys` are the device's own in its channel file."""

    def __init__(self, **keys: object) -> None:
        self.port = free_port()
        self.keys = keys | {"port": self.port}
        self.hear: Callable[[Peer], None] = lambda _: None
        self._connections: dict[socket.socket, Peer] = {}

    def plug(self) -> None:
        raise NotImplementedError

    def unplug(self) -> None:
        self.drop(resets=True)

    def close(self) -> None:
        self.unplug()

    def take(self) -> None:
        """Hands over all that the server has sent by now, in the order in which it was sent."""
        for connection, peer in list(self._connections.items()):
            with contextlib.suppress(BlockingIOError):
                with contextlib.suppress(ConnectionError):
                    while data := connection.recv(4096):
                        peer.received += data
                        self.hear(peer)
                self._end(connection)

    def drop(self, resets: bool) -> None:
        for connection in list(self._connections):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", resets, 0))
            self._end(connection)

    def _watch(self, readable: socket.socket) -> None:
        readable.setblocking(False)
        asyncio.get_running_loop().add_reader(readable, self.take)

    def _adopt(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connections[connection] = Peer(partial(_send, connection))
        self._watch(connection)

    def _end(self, connection: socket.socket) -> None:
        del self._connections[connection]
        _close(connection)


class Listening(Wire):
    """For Client mode over TCP."""

    def __init__(self) -> None:
        super().__init__()
        self._bind()

    def plug(self) -> None:
        self._listener.listen()
        self._is_listening = True
        self._watch(self._listener)

    def unplug(self) -> None:
        """The port stays bound, so that nothing else takes it."""
        self.close()
        self._bind()

    def close(self) -> None:
        _close(self._listener)
        self.drop(resets=True)

    def take(self) -> None:
        # Accepting comes first: what was sent on an older connection has then arrived.
        with contextlib.suppress(BlockingIOError):
            while self._is_listening:
                self._adopt(self._listener.accept()[0])
        super().take()

    def _bind(self) -> None:
        self._listener, self._is_listening = socket.socket(), False
        self._listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._listener.bind((LOOPBACK, self.port))


class Dialling(Wire):
    """For Server mode over TCP."""

    def plug(self) -> None:
        self._redial = asyncio.get_running_loop().call_later(_REDIAL_S, self.plug)
        if not self._connections:
            with contextlib.suppress(OSError):
                self._adopt(socket.create_connection((LOOPBACK, self.port), timeout=_REDIAL_S))

    def unplug(self) -> None:
        self._redial.cancel()
        super().unplug()


class Datagrams(Wire):
    """For Client mode over UDP."""

    def __init__(self) -> None:
        super().__init__(transport="udp")
        self._is_plugged = False
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, self.port))
        self._watch(self._socket)

    def plug(self) -> None:
        self._is_plugged = True

    def unplug(self) -> None:
        self._is_plugged = False

    def close(self) -> None:
        _close(self._socket)

    def take(self) -> None:
        with contextlib.suppress(BlockingIOError):
            while True:
                data, sender = self._socket.recvfrom(4096)
                if self._is_plugged:
                    self.hear(Peer(partial(self._send_to, sender), bytearray(data)))

    def _send_to(self, peer: tuple[str, int], data: bytes) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(data, peer)


def _send(connection: socket.socket, data: bytes) -> None:
    """Bytes that do not fit are lost, and so is the rest: half a reply must not be completed."""
    with contextlib.suppress(OSError):
        try:
            has_fitted = connection.send(data) == len(data)
        except BlockingIOError:
            has_fitted = False
        if not has_fitted:
            connection.shutdown(socket.SHUT_WR)


def _close(watched: socket.socket) -> None:
    asyncio.get_running_loop().remove_reader(watched)
    watched.close()
