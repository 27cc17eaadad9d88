"""The OpenAPI description of `/api/v1`, held against what the routes really take and give."""

import itertools

import pytest

from support.api import ADMIN
from support.credentials import issue
from support.home import tag
from support.net import free_port
from support.rest import Rest

TYPES = {
    "string": (str,),
    "integer": (int,),
    "number": (int, float),
    "boolean": (bool,),
    "null": (type(None),),
    "array": (list,),
    "object": (dict,),
}


def fits(value, schema, named):
    """Stricter than JSON Schema: a member that is not described does not fit."""
    if "$ref" in schema:
        return fits(value, named[schema["$ref"].rsplit("/")[-1]], named)
    if "anyOf" in schema:
        return any(fits(value, one, named) for one in schema["anyOf"])
    if "const" in schema:
        return value == schema["const"]
    if type(value) not in TYPES[schema["type"]]:
        return False
    if isinstance(value, dict):
        members = schema["properties"]
        has_its_members = set(schema["required"]) <= value.keys() <= members.keys()
        return has_its_members and all(fits(value[key], members[key], named) for key in value)
    return not isinstance(value, list) or all(fits(one, schema["items"], named) for one in value)


@pytest.fixture
def server(home, modbus, serve):
    """It has the tags that the description's examples name, a fault, a client and a stranger."""
    flow = tag("Flow", "40003", scaling={"raw": [0, 1], "scaled": [0, 2]})
    home.channel("Line1", "modbus-tcp", [flow, tag("Setpoint", "40002")], port=modbus.port)
    file = home.path / "config/channels/line1.toml"
    file.write_text(file.read_text().replace('"Device"', '"PLC"'))
    home.channel("Dead", "modbus-tcp", [tag("Level", "40001")], port=free_port())
    home.write("pki/rejected/stranger.der", issue("Stranger").der)
    home.user(ADMIN[0], "admin", ADMIN[1])
    server, client = serve(home)
    client.read("Dead.Device.Level")
    client.watch("Line1.PLC.Flow")
    return server


def test_each_route_takes_its_example_and_answers_as_described(server):
    rest = Rest(server)
    description = rest.get("/config/v1/openapi.json")
    named = description["components"]["schemas"]
    stranger = rest.get("certificates")["rejected"][0]["fingerprint"]
    query = {"path": "Line1.PLC", "tag": ["Line1.PLC.Flow", "Nothing"]}
    routes = [
        (method.upper(), path.format(name="Line1", fingerprint=stranger), operation)
        for path, methods in description["paths"].items()
        for method, operation in methods.items()
        if not path.startswith("/config/")
    ]
    assert len(routes) > 15
    for method, path, operation in routes:
        body = None
        for taken in operation.get("requestBody", {}).get("content", {}).values():
            assert fits(taken["example"], taken["schema"], named), path
            body = taken["example"]
        body = body.encode() if isinstance(body, str) else body
        [(media_type, given)] = operation["responses"]["200"]["content"].items()
        if media_type == "application/x-ndjson":
            with rest.stream(method, path, body) as lines:
                answers = list(itertools.islice(lines, 8 if "trace" in path else 2))
        else:
            status, answer = rest.send(method, path, body, **query)
            assert status == 200, answer
            answers = [answer if media_type == "application/json" else answer.decode()]
        assert answers, path
        for answer in answers:
            assert fits(answer, given["schema"], named), (path, answer)
    assert not fits({"status": "ok", "more": 1}, named["Health"], named)
