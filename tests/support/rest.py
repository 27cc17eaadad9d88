"""The routes under /api/v1, as plain HTTP."""

import contextlib
import http.client
import json
from urllib.parse import urlencode, urlsplit

from support.api import ADMIN, basic_login, encoded
from support.waiting import PATIENCE_S

OPERATOR = ("olga", "the operator's pässword")
VIEWER = ("vera", "the viewer's password")


def add_staff(home):
    for (name, password), role in ((ADMIN, "admin"), (OPERATOR, "operator"), (VIEWER, "viewer")):
        home.user(name, role, password)


class Rest:
    def __init__(self, server, user=ADMIN, **headers):
        self._address = urlsplit(server.http_url).netloc
        self._headers = headers
        if user:
            self._headers["Authorization"] = basic_login(user)

    @contextlib.contextmanager
    def begin(self, method, route, body=None, **query):
        """Sends a request, and gives its connection."""
        path = route if route.startswith("/") else f"/api/v1/{route}"
        target = f"{path}?{urlencode(query, doseq=True)}" if query else path
        connection = http.client.HTTPConnection(self._address, timeout=PATIENCE_S)
        with contextlib.closing(connection):
            connection.request(method, target, encoded(body), self._headers)
            yield connection

    def send(self, method, route, body=None, **query):
        """Returns the status, and the body: decoded if it is JSON."""
        with self.begin(method, route, body, **query) as connection:
            reply = connection.getresponse()
            is_json = reply.getheader("Content-Type") == "application/json"
            return reply.status, json.load(reply) if is_json else reply.read()

    def get(self, route, **query):
        status, body = self.send("GET", route, **query)
        assert status == 200, body
        return body

    @contextlib.contextmanager
    def stream(self, method, route, body=None, **query):
        """Gives the objects of an answer that goes on."""
        with self.begin(method, route, body, **query) as connection:
            reply = connection.getresponse()
            assert (reply.status, reply.getheader("Content-Type")) == (200, "application/x-ndjson")
            yield map(json.loads, reply)

    def read(self, *names):
        return [outcome(reading) for reading in self.get("read", tag=names)["values"]]

    def write(self, name, value):
        """Returns the name of the write's status."""
        _, body = self.send("POST", "write", {"writes": [{"tag": name, "value": value}]})
        return body["results"][0]["status"]


def outcome(reading):
    """The value if it is Good, or else the status's name: one comparison checks both."""
    return reading["value"] if reading["status"] == "Good" else reading["status"]
