"""The Configuration API, as plain HTTP and through `kepconfig`."""

import base64
import http.client
import json
from dataclasses import dataclass
from urllib.parse import quote, urlsplit

import kepconfig.connection

from support.waiting import PATIENCE_S

ADMIN = ("admin", "a password for tests")

NAME = "common.ALLTYPES_NAME"
DESCRIPTION = "common.ALLTYPES_DESCRIPTION"
DRIVER = "servermain.MULTIPLE_TYPES_DEVICE_DRIVER"
ADDRESS = "servermain.TAG_ADDRESS"
DATA_TYPE = "servermain.TAG_DATA_TYPE"
PROFILE_ID = "libudcommon.LIBUDCOMMON_PROFILE_ID"
SCRIPT = "libudcommon.LIBUDCOMMON_PROFILE_JAVASCRIPT"

PROFILES = "/project/_profile_library/profiles"


def tag_json(name, address="K0", **properties):
    return {NAME: name, ADDRESS: address, **properties}


def simulator_json(name, tags=(), **device):
    """A Simulator channel with one device, `Device`."""
    return {NAME: name, DRIVER: "Simulator", "devices": [{NAME: "Device", "tags": tags, **device}]}


def device_path(channel):
    return f"/project/channels/{quote(channel, safe='')}/devices/Device"


def names(objects):
    return [entry[NAME] for entry in objects]


def basic_login(user):
    """The value of the Authorization header for a (name, password) pair."""
    return b"Basic " + base64.b64encode(":".join(user).encode())


def encoded(body):
    """A body that is not bytes is sent as JSON."""
    return body if body is None or isinstance(body, bytes) else json.dumps(body).encode()


@dataclass
class Reply:
    status: int
    json: object
    headers: http.client.HTTPMessage


class Api:
    """Paths start after `/config/v1`. `tls` is an `ssl.SSLContext`."""

    def __init__(self, server, user=ADMIN, tls=None):
        self._url, self._user, self._tls = urlsplit(server.http_url), user, tls

    def kepconfig(self):
        return kepconfig.connection.server(self._url.hostname, self._url.port, *self._user)

    def send(self, method, path, body=None, headers=None):
        headers = dict(headers or {})
        if self._user:
            headers["Authorization"] = basic_login(self._user)
        if self._tls:
            connection = http.client.HTTPSConnection(
                self._url.netloc, timeout=PATIENCE_S, context=self._tls
            )
        else:
            connection = http.client.HTTPConnection(self._url.netloc, timeout=PATIENCE_S)
        try:
            connection.request(method, f"/config/v1{path}", encoded(body), headers)
            reply = connection.getresponse()
            return Reply(reply.status, json.load(reply), reply.headers)
        finally:
            connection.close()

    def expect(self, status, method, path, body=None):
        reply = self.send(method, path, body)
        assert reply.status == status, reply.json
        if status >= 400:
            assert reply.json["code"] == status
            assert reply.json["message"]
        return reply.json

    def get(self, path):
        return self.expect(200, "GET", path)

    def post(self, path, body):
        return self.expect(201, "POST", path, body)

    def put(self, path, body):
        return self.expect(200, "PUT", path, {"FORCE_UPDATE": True, **body})

    def delete(self, path):
        return self.expect(200, "DELETE", path)

    def service(self, name, body=None):
        """Returns the job."""
        accepted = self.expect(202, "PUT", f"/project/services/{name}", body)
        return self.get(accepted["href"].removeprefix("/config/v1"))
