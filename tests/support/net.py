"""Ports on loopback."""

import random
import socket

LOOPBACK = "127.0.0.1"

# Below the range that systems draw on for outgoing connections, which could take a port between
# our look at it and its use.
_PORTS = range(10_000, 32_768)


def free_port():
    """A port that is free for TCP and UDP, for a listener that cannot be given port 0."""
    for port in random.sample(_PORTS, 100):
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            try:
                tcp.bind((LOOPBACK, port))
                udp.bind((LOOPBACK, port))
            except OSError:
                continue
        return port
    raise AssertionError("found no free port")
