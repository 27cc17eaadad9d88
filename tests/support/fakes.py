"""Devices that do just what a test scripts, faults included."""

import contextlib
import socket
import threading

from support.net import LOOPBACK
from support.waiting import PATIENCE_S, wait_until


class Peer:
    """One end of a TCP connection. Reading past its end raises `EOFError`."""

    def __init__(self, connection):
        self.socket = connection
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader = connection.makefile("rb")

    @classmethod
    def dial(cls, port, host=LOOPBACK):
        return cls(socket.create_connection((host, port), timeout=PATIENCE_S))

    def read(self, count):
        data = self._reader.read(count)
        if len(data) < count:
            raise EOFError
        return data

    def read_line(self):
        """The next line, without its ending."""
        line = self._reader.readline()
        if not line:
            raise EOFError
        return line.rstrip(b"\r\n")

    def send(self, data):
        self.socket.sendall(data)

    def hang_up(self):
        """Ends the connection, and wakes a thread that waits on it."""
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.hang_up()
        self._reader.close()
        self.socket.close()


class FakeDevice:
    """Listens on a free port, and runs `script(peer)` in a thread for each connection."""

    def __init__(self, script, host=LOOPBACK):
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._listener = socket.create_server((host, 0), family=family, backlog=2048)
        self._address = self._listener.getsockname()[:2]
        self.port = self._address[1]
        self.peers = []
        self._script = script
        self._errors = []
        self._stopping = False
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def stop(self):
        """Closes every connection, and raises what a script raised."""
        if not self._stopping:
            self._stopping = True
            socket.create_connection(self._address).close()  # Wakes the acceptor.
            self._acceptor.join(PATIENCE_S)
            self._listener.close()
            for peer in self.peers:
                peer.hang_up()
        if self._errors:
            raise self._errors[0]

    def _accept(self):
        while True:
            connection, _ = self._listener.accept()
            if self._stopping:
                connection.close()
                return
            peer = Peer(connection)
            self.peers.append(peer)
            threading.Thread(target=self._serve, args=[peer], daemon=True).start()

    def _serve(self, peer):
        try:
            with peer, contextlib.suppress(EOFError, ConnectionError):
                self._script(peer)
        except Exception as error:
            self._errors.append(error)


class Wire:
    """A listener whose connections the test itself takes, to play the device step by step."""

    def __init__(self):
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.settimeout(PATIENCE_S)
        self.port = self._listener.getsockname()[1]
        self._open = contextlib.ExitStack()

    def accept(self):
        connection, _ = self._listener.accept()
        connection.settimeout(PATIENCE_S)
        return self._open.enter_context(Peer(connection))

    def close(self):
        self._listener.close()
        self._open.close()


class LossyUdpDevice:
    """Ignores its first datagram, as if it were lost, and answers the others in upper case."""

    def __init__(self):
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, 0))
        self._address = self._socket.getsockname()
        self.port = self._address[1]
        self.requests = []
        self._answerer = threading.Thread(target=self._answer, daemon=True)
        self._answerer.start()

    def close(self):
        self._socket.sendto(b"end", self._address)  # Wakes the answerer.
        self._answerer.join(PATIENCE_S)
        self._socket.close()

    def _answer(self):
        while True:
            request, sender = self._socket.recvfrom(100)
            if sender == self._address:
                return
            self.requests.append(request)
            if len(self.requests) > 1:
                self._socket.sendto(request.strip().upper(), sender)


def trickle(peer, data, client, channel):
    """Sends each byte only when the channel has taken the one before, so that none are joined."""
    counter = f"{channel}._Statistics._RxBytes"
    for byte in data:
        before = client.read(counter)
        peer.send(bytes([byte]))
        wait_until(lambda b=before: client.read(counter) > b, "a byte to arrive", pause_s=0.001)
