"""`http-json.js` against Python's `http.server`, and against replies in every framing."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from support.fakes import trickle
from support.home import tag
from support.net import LOOPBACK

STATUS = {"tank": {"level": 7.5, "name": "Süd"}, "a/b": [False, None], "total": 2**63 + 1}
TAGS = [
    tag("Level", "/status#/tank/level", "Double"),
    tag("LevelText", "/status#/tank/level"),
    tag("Name", "/status#/tank/name"),
    tag("Flag", "/status#/a~1b/0", "Boolean"),
    tag("Null", "/status#/a~1b/1"),
    tag("Total", "/status#/total", "QWord"),
    tag("Absent", "/status#/tank/constructor"),
    tag("Elsewhere", "/missing#/x"),
]
LEVEL = "Web.Device.Level"


class Pages(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["X-Key"]))
        if self.path not in self.server.pages:
            self.send_error(404)
            return
        body = json.dumps(self.server.pages[self.path], ensure_ascii=False).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture(params=["HTTP/1.0", "HTTP/1.1"])
def site(request):
    handler = type("Handler", (Pages,), {"protocol_version": request.param})
    with ThreadingHTTPServer((LOOPBACK, 0), handler) as site:
        site.pages, site.requests = {"/status": STATUS}, []
        threading.Thread(target=site.serve_forever, args=[0.02], daemon=True).start()
        yield site
        site.shutdown()


def test_values_are_picked_from_a_real_servers_replies(home, serve, site):
    home.channel("Web", "http-json", TAGS, port=site.server_port, input='{"X-Key": "k"}')
    server, client = serve(home)
    names = [f"Web.Device.{entry['name']}" for entry in TAGS]
    for _ in range(3):
        assert client.read_all(names) == [7.5, "7.5", "Süd", False, "Bad", 2**63 + 1, "Bad", "Bad"]
    assert sorted(site.requests) == [("/missing", "k")] * 3 + [("/status", "k")] * 3

    site.pages["/status"] = {"tank": {"level": 8}, "padding": "x" * 500_000}
    assert client.read(LEVEL) == 8
    site.pages["/status"] = {"tank": {"level": 9}, "padding": "x" * 5_000_000}
    site.pages |= {f"/{number}": {"x": number} for number in range(5)}
    assert client.read(LEVEL) == "Bad"
    server.wait_for_log("GET /status", "is over")
    assert [client.read(f"Web.Device./{number}#/x@Word") for number in range(5)] == [*range(5)]
    assert len(server.final_log_lines("GET /missing", "404")) == 1


BODY = '{"tank":{"é":0,"level":12}}'.encode()
OK = b"HTTP/1.1 200 OK\r\n"


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (OK + b"content-length: 28\r\n\r\n" + BODY, 12),
        (b"HTTP/1.1 100 Continue\r\n\r\n" + OK + b"\r\n" + BODY, 12),
        (
            OK + b"Transfer-Encoding: chunked\r\n\r\n"
            b"a;x=y\r\n%s\r\n12\r\n%s\r\n0\r\nA: b\r\n\r\n" % (BODY[:10], BODY[10:]),
            12,
        ),
        (OK + b"Content-Length: 27\r\n\r\n" + BODY[:-1], "Bad"),
        (b"HTTP/1.1 503 Busy\r\nContent-Length: 28\r\n\r\n" + BODY, "Bad"),
    ],
    ids=["length", "until-close", "chunked", "not-json", "error-with-json"],
)
def test_a_reply_may_arrive_a_byte_at_a_time(home, serve, wire, meanwhile, reply, expected):
    home.channel("Web", "http-json", TAGS, port=wire.port)
    _, client = serve(home)
    reading = meanwhile(client.read, LEVEL)
    peer = wire.accept()
    assert list(iter(peer.read_line, b"")) == [b"GET /status HTTP/1.1", b"Host: localhost"]
    trickle(peer, reply[:-1], client, "Web")
    assert not reading.done()
    peer.send(reply[-1:])
    assert reading.result() == expected


def test_the_log_says_why_the_reply_after_an_endless_one_is_dropped(home, serve, wire, meanwhile):
    home.channel("Web", "http-json", TAGS, port=wire.port, attempts=1)
    server, client = serve(home)
    reading = meanwhile(client.read, "Web.Device.Elsewhere")
    peer = wire.accept()
    list(iter(peer.read_line, b""))
    peer.send(b"HTTP/1.1 503 Busy\r\n\r\n")
    assert reading.result() == "Bad"
    reading = meanwhile(client.read, LEVEL)
    assert b"Connection: close" in list(iter(peer.read_line, b""))
    peer.send(OK + b"Content-Length: 28\r\n\r\n" + BODY)
    server.wait_for_log("GET /missing", "no Content-Length", "/status, is dropped")
    assert reading.result().startswith("Bad")


@pytest.mark.parametrize("head", [OK + b"Connection: Close\r\n", b"HTTP/1.0 200 OK\r\n"])
def test_a_connection_that_the_device_ends_is_not_used_again(home, serve, wire, meanwhile, head):
    home.channel("Web", "http-json", TAGS, port=wire.port)
    _, client = serve(home)
    for _ in range(2):
        reading = meanwhile(client.read, LEVEL)
        peer = wire.accept()
        list(iter(peer.read_line, b""))
        peer.send(head + b"Content-Length: 28\r\n\r\n" + BODY)
        assert reading.result() == 12


@pytest.mark.parametrize("padding", ["x" * 900_000, [0] * 300_000], ids=["text", "numbers"])
def test_a_large_reply_with_a_long_integer_fits_into_memory(home, serve, site, padding):
    site.pages["/status"] = STATUS | {"padding": padding}
    home.channel("Web", "http-json", TAGS, {"script_timeout_ms": 20_000}, port=site.server_port)
    _, client = serve(home)
    assert client.read("Web.Device.Total") == 2**63 + 1
