"""Who may use the routes under /api/v1: roles, tokens, traces, and the demo's open door."""

import itertools

import pytest

from support.home import tag
from support.net import free_port
from support.rest import OPERATOR, VIEWER, Rest, add_staff
from support.waiting import wait_until

TRACE = "channels/Line/trace"
WRITE = {"writes": [{"tag": "Line.Device.Level", "value": 1}]}


@pytest.fixture
def server(home, modbus, start):
    add_staff(home)
    home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
    return start(home)


def test_every_described_route_needs_a_login_and_some_need_an_admin(server):
    stranger, operator = Rest(server, None), Rest(server, OPERATOR)
    paths = stranger.get("/config/v1/openapi.json")["paths"]
    ours = [
        (method.upper(), path)
        for path, methods in paths.items()
        for method in methods
        if not path.startswith("/config/")
    ]
    assert {("POST", "/api/v1/write"), ("GET", "/metrics")} <= set(ours)
    assert [route for route in ours if stranger.send(*route)[0] != 401] == [("GET", "/healthz")]
    assert stranger.get("/healthz") == {"status": "ok"}

    for method, path, body in [
        ("GET", TRACE, None),
        ("POST", "check/profile", {"source": ""}),
        ("POST", "check/expression", {"expression": "1"}),
        ("POST", "certificates/00/trust", None),
        ("POST", "csv?path=Line.Device", b"Tag Name,Address\nA,40002\n"),
    ]:
        assert operator.send(method, path, body)[0] == 403, path


def test_a_token_has_its_users_role_and_ends_with_sign_out_or_the_user(server, home):
    def sign_in():
        _, session = Rest(server, VIEWER).send("POST", "session")
        return Rest(server, None, Authorization=f"Bearer {session['token']}")

    first, second = sign_in(), sign_in()
    assert first.get("session") == {"user": "vera", "role": "viewer"}
    assert first.send("POST", "write", WRITE)[0] == 403
    assert first.send("POST", "session")[0] == 400
    assert first.send("DELETE", "session")[0] == 200
    assert [rest.send("GET", "status")[0] for rest in (first, second)] == [401, 200]

    with second.stream("POST", "watch", {"tags": ["_System._ProductName"]}) as batches:
        assert home.command("user", "remove", "vera").returncode == 0
        assert len(list(itertools.islice(batches, 30))) < 30
    assert second.send("GET", "status")[0] == 401


def test_a_trace_shows_the_bytes_and_only_so_many_are_open(server, modbus, cleanup):
    admin = Rest(server)
    modbus.set(0, [0x1234])
    with admin.stream("GET", TRACE) as events:
        assert admin.read("Line.Device.Level") == [0x1234]
        seen = {e["kind"]: e for e in itertools.takewhile(lambda e: e["kind"] != "done", events)}
    assert seen["sent"]["bytes"][-5:] == [3, 0, 0, 0, 1]
    assert seen["received"]["bytes"][-2:] == [0x12, 0x34]
    server.wait_for_log("AUDIT", 'trace of "Line" by "admin"')

    assert admin.send("GET", TRACE, restart="true")[0] == 400
    with admin.stream("POST", TRACE, restart="true") as events:
        assert any(event["kind"] == "started" for event in events)
    status, error = admin.send("GET", "channels/Lime/trace")
    assert (status, "did you mean `Line`" in error["message"]) == (404, True)

    def open_one():
        return cleanup.enter_context(admin.begin("GET", TRACE)).getresponse().status

    for _ in range(8):
        wait_until(lambda: open_one() == 200, "a place for a trace")
    assert open_one() == 429


def test_the_demo_needs_no_login_but_is_closed_to_other_sites(home, start):
    home.channel("Line1", "modbus-tcp", port=free_port())
    home.channel("Line", tags=[tag("Level", "K0")])
    server = start(home, "demo")
    assert Rest(server, None).get("session") == {"user": None, "role": "admin"}
    rebound = {"Host": "rebound.example", "Origin": "http://rebound.example"}
    for headers in [rebound, {"Origin": "http://other.example"}, {"Sec-Fetch-Site": "cross-site"}]:
        page = Rest(server, None, **headers)
        assert page.send("GET", "status")[0] == 401
        assert page.send("GET", "/config/v1/project")[0] == 401
        assert page.send("POST", "write", WRITE)[0] in (401, 403)
    assert Rest(server, None).read("Line.Device.Level") == [0]

    add_staff(home)
    assert Rest(server, VIEWER).send("POST", "write", WRITE)[0] == 403
