"""What the Configuration API answers, beyond what `kepconfig` looks at."""

import pytest

from support.api import (
    ADDRESS,
    DATA_TYPE,
    DESCRIPTION,
    DRIVER,
    NAME,
    PROFILE_ID,
    PROFILES,
    SCRIPT,
    device_path,
    names,
    simulator_json,
    tag_json,
)
from support.home import tag

DEVICE = device_path("Sim")
TAGS = f"{DEVICE}/tags"
SCALING = "servermain.TAG_SCALING_"
LINK = "advanced_tags.LINK_"
DEMOTION = "servermain.DEVICE_AUTO_DEMOTION_"


@pytest.fixture
def served(home, administer):
    home.channel("Sim", tags=[tag("Level", "K0"), tag("Tank.Flow", "K1")])
    home.channel("Line", "modbus-tcp", [tag("A", "40001")], port=1, enabled=False)
    return administer(home)


@pytest.fixture
def api(served):
    return served[1]


def test_a_put_needs_the_current_project_id(api):
    shown = api.get(f"{TAGS}/Level")
    assert api.expect(400, "PUT", f"{TAGS}/Level", {ADDRESS: "K2"})["property"] == "PROJECT_ID"
    api.expect(200, "PUT", f"{TAGS}/Level", shown | {ADDRESS: "K2"})
    api.expect(400, "PUT", f"{TAGS}/Level", shown | {ADDRESS: "K3"})
    now = api.get(f"{TAGS}/Level")
    assert now["PROJECT_ID"] != shown["PROJECT_ID"]
    assert now == shown | {ADDRESS: "K2", "PROJECT_ID": now["PROJECT_ID"]}


def test_what_a_get_gave_can_be_sent_back(api, home):
    before = home.files()
    items = [DEVICE, device_path("Line"), "/project/channels/Line", f"{PROFILES}/modbus-tcp"]
    for path in ["/project", f"{TAGS}/Level", f"{DEVICE}/tag_groups/Tank", *items]:
        assert "not_applied" not in api.expect(200, "PUT", path, api.get(path))
    assert home.files() == before

    for name in ("Line", "Sim"):
        whole = api.get(f"/project/channels/{name}?content=serialize")
        api.delete(f"/project/channels/{name}")
        api.post("/project/channels", whole)
        assert api.get(f"/project/channels/{name}?content=serialize") == whole


def test_each_invalid_value_is_refused_by_its_property(api, home):
    before, line = home.files(), device_path("Line")
    for path, name, value in [
        (f"{TAGS}/Level", NAME, "a.b"),
        (f"{TAGS}/Level", NAME, "TANK"),
        (f"{TAGS}/Level", DESCRIPTION, "x" * 256),
        (f"{TAGS}/Level", DATA_TYPE, 15),
        (f"{TAGS}/Level", "servermain.TAG_SCAN_RATE_MILLISECONDS", 9),
        (f"{TAGS}/Level", "servermain.TAG_READ_WRITE_ACCESS", [1]),
        (line, "servermain.DEVICE_RETRY_ATTEMPTS", 11),
        (line, "servermain.DEVICE_CONNECTION_TIMEOUT_SECONDS", 31),
        (line, f"{DEMOTION}PERIOD_MS", 1),
        (line, "universal_device.DEVICE_HOST", "host:502"),
        ("/project/channels/Sim", DRIVER, "Universal Device"),
        ("/project/channels/Sim", NAME, "line"),
    ]:
        error = api.expect(400, "PUT", path, {name: value, "FORCE_UPDATE": True})
        assert error["property"] == name, error
        assert error["description"]
    assert api.expect(400, "POST", "/project/channels", {NAME: "N"})["property"] == DRIVER
    api.expect(400, "POST", "/project/channels/Line/devices", {NAME: "Second"})
    assert home.files() == before


def test_every_error_is_json(api):
    api.expect(404, "GET", "/nowhere")
    api.expect(404, "GET", "/project/_datalogger")
    api.expect(404, "GET", f"{DEVICE}/tag_groups/Absent/tags")
    api.expect(404, "POST", f"{device_path('Absent')}/tags", tag_json("A"))
    api.expect(404, "DELETE", f"{TAGS}/Tank")
    api.expect(405, "DELETE", "/project")
    api.expect(405, "PATCH", TAGS, {})
    api.expect(400, "GET", "/project/channels/%FF")
    for body in (b"", b"{", b"[]", b"7", b"\xff\xfe\x00"):
        api.expect(400, "POST", TAGS, body)


def test_a_list_is_answered_entry_by_entry_and_an_entry_is_taken_whole_or_not_at_all(api):
    spoiled = simulator_json("B", [tag_json("Fine"), tag_json("fine")])
    channels = [simulator_json("A"), spoiled, simulator_json("a")]
    results = api.expect(207, "POST", "/project/channels", channels)
    assert results[0] == {"code": 201, "message": "Created"}
    assert [result["code"] for result in results] == [201, 400, 400]
    assert 'tag "B.Device.fine"' in results[1]["description"]
    assert names(api.get("/project/channels")) == ["A", "Line", "Sim"]


def test_what_has_no_effect_is_named(api):
    foreign = {"uaserverinterface.PROJECT_OPC_UA_ENABLE": False}
    assert api.put("/project", foreign)["not_applied"] == foreign
    [warning] = api.post(TAGS, tag_json("Odd", "Z9"))["warnings"]
    assert "Z9" in warning


def test_scaling_keeps_its_ranges_while_it_is_off(served, connect):
    api, client = served[1], connect(served[0])
    client.write("Sim.Device.Level", 500)
    for change, value in [
        ({f"{SCALING}SCALED_HIGH": 2.5}, 500),
        ({f"{SCALING}TYPE": 1}, 1.25),
        ({f"{SCALING}TYPE": 0}, 500),
        ({f"{SCALING}TYPE": 1}, 1.25),
    ]:
        assert "not_applied" not in api.put(f"{TAGS}/Level", change)
        assert client.read("Sim.Device.Level") == value


def test_a_links_trigger_is_kept_while_it_is_off(api):
    links, ends = "/project/_advancedtags/link_tags", {"INPUT_TAG": "Level", "OUTPUT_TAG": "K9"}
    link = {f"{LINK}{key}": f"Sim.Device.{name}" for key, name in ends.items()}
    trigger = {"TRIGGER_TYPE": 2, "TRIGGER_TAG": "Sim.Device.K5", "COMPARISON": 3}
    trigger = {f"{LINK}{key}": value for key, value in trigger.items()}
    api.post(links, {NAME: "L", **link, **trigger, f"{LINK}COMPARISON_VALUE": 7})
    before = api.get(f"{links}/L?content=serialize")
    api.put(f"{links}/L", {f"{LINK}TRIGGER_TYPE": 0})
    assert api.get(f"{links}/L")[f"{LINK}TRIGGER_TYPE"] == 0
    api.put(f"{links}/L", {f"{LINK}TRIGGER_TYPE": 2})
    assert api.get(f"{links}/L?content=serialize") == before


def test_a_rate_that_a_trigger_displaces_is_named(api):
    derived, rate = "/project/_advancedtags/derived_tags", {"advanced_tags.RATE_MS": 60_000}
    api.post(derived, {NAME: "D", "advanced_tags.DERIVED_EXPRESSION": "1", **rate})
    [warning] = api.put(f"{derived}/D", {"advanced_tags.TRIGGER_TAG": "Sim.Device.B0"})["warnings"]
    assert "RATE_MS 60000 is removed" in warning
    assert api.put(f"{derived}/D", rate)["not_applied"] == rate


def test_a_demotion_setting_is_kept_without_switching_demotion_on(api):
    api.put(device_path("Line"), {f"{DEMOTION}PERIOD_MS": 500})
    shown = api.get(device_path("Line"))
    assert shown[f"{DEMOTION}PERIOD_MS"] == 500
    assert shown[f"{DEMOTION}ENABLE_ON_COMMUNICATIONS_FAILURES"] is False


def test_a_channel_may_get_its_profile_later(api):
    api.post("/project/channels", {NAME: "Later", DRIVER: "Universal Device"})
    link = {PROFILE_ID: api.get(f"{PROFILES}/modbus-tcp")[PROFILE_ID]}
    api.put("/project/channels/Later", link)
    assert link.items() <= api.get("/project/channels/Later").items()


def test_a_script_that_does_not_load_is_saved_with_a_warning_though_no_channel_runs_it(api):
    (warning,) = api.post(PROFILES, {NAME: "spare", SCRIPT: "\nlet = = 1"})["warnings"]
    assert warning.startswith("profiles/spare.js:2: ")
    assert "warnings" not in api.put("/project", {DESCRIPTION: "An edit of something else"})
    assert "onProfileLoad" in api.put(f"{PROFILES}/spare", {SCRIPT: "// empty"})["warnings"][0]


def test_a_group_outlasts_its_last_tag(served, connect):
    server, api = served
    api.delete(f"{DEVICE}/tag_groups/Tank/tags/Flow")
    assert names(api.get(f"{DEVICE}/tag_groups")) == ["Tank"]
    assert "Tank" in connect(server).children("Sim.Device")


def test_an_alias_is_a_prefix_for_tags(served, connect):
    api, client = served[1], connect(served[0])
    api.post("/project/aliases", {NAME: "T", "servermain.ALIAS_MAPPED_TO": "Sim.Device.Tank"})
    assert client.read("T.Flow") == 0
    api.expect(400, "POST", "/project/channels", simulator_json("t"))
    api.delete("/project/aliases/t")
    assert client.read("T.Flow") == "BadNodeIdUnknown"


def test_a_collection_is_filtered_sorted_and_paged(api):
    api.post(TAGS, [tag_json(f"T{n}", f"K{9 - n}", **{DESCRIPTION: "Pump"}) for n in range(5)])
    assert names(api.get(f"{TAGS}?filter=lev")) == ["Level"]
    assert names(api.get(f"{TAGS}?sortOrder=descending"))[:2] == ["T4", "T3"]
    *page, paging = api.get(f"{TAGS}?filter=pump&sortProperty={ADDRESS}&pageSize=2&pageNumber=2")
    assert names(page) == ["T2", "T1"]
    assert paging == {
        "pageIndex": 2,
        "totalPages": 3,
        "totalCount": 5,
        "hasPreviousPage": True,
        "hasNextPage": True,
    }
    api.expect(400, "GET", f"{TAGS}?pageSize=0")


def test_children_are_listed_by_name(api):
    children = api.get(f"{DEVICE}?content=children")
    listed = {kind: [child["name"] for child in members] for kind, members in children.items()}
    assert listed == {"tags": ["Level"], "tag_groups": ["Tank"]}


def test_a_load_names_what_it_leaves_out_and_a_faulty_one_changes_nothing(api, home):
    before = home.files()
    faulty = simulator_json("New", [tag_json("T", **{DATA_TYPE: 99})])
    job = api.service("JsonProjectLoad", {"project": {"channels": [faulty]}})
    assert job["servermain.JOB_STATUS"] != 0
    assert "New.Device.T" in job["servermain.JOB_STATUS_MSG"]
    assert home.files() == before

    channels = [simulator_json("New"), {NAME: "Old", DRIVER: "Siemens TCP/IP Ethernet"}]
    job = api.service("JsonProjectLoad", {"project": {"channels": channels}})
    assert job["servermain.JOB_STATUS"] == 0
    assert '"Old"' in job["servermain.JOB_STATUS_MSG"]
    assert names(api.get("/project/channels")) == ["New"]

    [backup] = api.get("/project/backups")
    assert api.service("ProjectLoad", backup)["servermain.JOB_STATUS"] == 0
    assert names(api.get("/project/channels")) == ["Line", "Sim"]


def test_the_drivers_define_the_properties_that_their_objects_have(api):
    drivers = [driver["display_name"] for driver in api.get("/doc/drivers")]
    assert drivers == ["Simulator", "Universal Device"]
    defined = api.get("/doc/drivers/Universal%20Device/devices")["property_definitions"]
    shown = api.get(device_path("Line"))
    assert {entry["symbolic_name"] for entry in defined} == shown.keys() - {"PROJECT_ID"}
    api.expect(404, "GET", "/doc/drivers/Modbus/channels")


def test_each_described_get_without_a_parameter_is_served(api):
    paths = api.get("/openapi.json")["paths"]
    assert "post" in paths["/config/v1/project/channels/{channel}/devices/{device}/tags"]
    plain = [path for path, methods in paths.items() if "get" in methods and "{" not in path]
    plain = [path for path in plain if path.startswith("/config/v1/")]
    assert len(plain) > 15
    for path in plain:
        api.get(path.removeprefix("/config/v1"))
