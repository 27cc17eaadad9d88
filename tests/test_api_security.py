"""Who may use the Configuration API, from where, and for what."""

import ssl

import pytest

from support.api import ADMIN, DRIVER, NAME, Api, device_path, names, simulator_json
from support.waiting import wait_until

CHANNELS = "/project/channels"
BASE_PATH = "universal_device.DEVICE_BASE_PATH"


def test_only_status_and_about_need_no_login(home, administer):
    server, _ = administer(home)
    stranger = Api(server, user=None)
    assert stranger.get("/status")[0]["Healthy"]
    assert stranger.get("/about")["product_version"]
    for path in ("/project", "/event_log", "/audit_log", "/doc"):
        stranger.expect(401, "GET", path)
    assert stranger.send("GET", "/project").headers["WWW-Authenticate"].startswith("Basic")
    Api(server, user=("admin", "a wrong guess")).expect(401, "GET", "/project")
    server.wait_for_log("admin", "refused")
    assert "a wrong guess" not in server.log


@pytest.mark.parametrize("role", ["viewer", "operator"])
def test_only_admins_change(home, administer, role):
    server, admin = administer(home)
    home.user("zoë", role, "pässword")
    other = Api(server, user=("zoë", "pässword"))
    assert other.get(CHANNELS) == []
    assert other.kepconfig().get_project_properties()
    other.expect(403, "POST", CHANNELS, simulator_json("A"))
    other.expect(403, "PUT", "/project/services/ReinitializeRuntime")
    assert admin.get(CHANNELS) == []
    assert [(e["user"], e["response"]) for e in admin.get("/audit_log")] == [("zoë", 403)] * 2


def test_refused_changes_cannot_flood_the_audit_log(home, administer):
    server, admin = administer(home)
    home.user("guest", "viewer", "a guest's password")
    for _ in range(30):
        Api(server, user=("guest", "a guest's password")).expect(403, "DELETE", f"{CHANNELS}/A")
    admin.post(CHANNELS, simulator_json("A"))
    entries = admin.get("/audit_log")
    assert [entry["response"] for entry in entries] == [403] * 20 + [201]
    assert "only counted" in entries[-2]["details"]


def test_a_remembered_password_ends_when_it_is_changed(home, administer):
    server, api = administer(home)
    api.get("/project")
    home.command("user", "passwd", "admin", "--password-stdin", input="another password")
    api.expect(401, "GET", "/project")
    Api(server, user=("admin", "another password")).get("/project")


def test_http_and_opc_ua_share_one_set_of_accounts(home, administer):
    """A second set would slow guesses by itself, and would log the fault again."""
    server, api = administer(home)
    users = home.path / "config/users.toml"
    home.write("draft", users.read_text() + "rol = 1\n").replace(users)
    server.wait_for_log("The users stay as they were")
    api.get("/project")
    assert len(server.final_log_lines("The users stay as they were")) == 1


def test_a_page_from_another_origin_cannot_make_a_change(home, administer):
    server, api = administer(home)
    for headers in (
        {"Origin": "http://other.example", "Content-Type": "text/plain"},
        {"Origin": "null"},
        {"Origin": server.http_url + "0"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        reply = api.send("POST", CHANNELS, simulator_json("A"), headers)
        assert reply.status == 403
        assert "Access-Control-Allow-Origin" not in reply.headers
    own = {"Origin": server.http_url, "Sec-Fetch-Site": "same-origin"}
    assert api.send("POST", CHANNELS, simulator_json("A"), own).status == 201


def test_a_body_is_bounded_in_size_and_nesting(home, administer):
    home.settings(http={"max_body_mib": 1})
    _, api = administer(home)
    assert "max_body_mib" in api.expect(413, "POST", CHANNELS, b" " * (4 << 20))["message"]
    assert "nested" in api.expect(400, "POST", CHANNELS, b"[" * 100_000 + b"]" * 100_000)["message"]
    group = {NAME: "G"}
    for _ in range(70):
        group = {NAME: "G", "tag_groups": [group]}
    api.expect(400, "POST", CHANNELS, simulator_json("Deep", tag_groups=[group]))
    assert api.get(CHANNELS) == []


def test_https_is_served_with_a_certificate_that_is_made_once(home, administer):
    home.settings(http={"tls": True})
    server, _ = administer(home)
    trusting = ssl.create_default_context(cafile=home.path / "pki/https/certificate.pem")
    server.stop()
    server, plain = administer(home)
    assert server.http_url.startswith("https://")
    assert Api(server, ADMIN, trusting).get(CHANNELS) == []
    assert "HTTPS" in plain.expect(400, "GET", CHANNELS)["message"]


def test_a_certificate_of_the_users_own_must_be_readable(home):
    home.write("plant.pem", "not a certificate")
    home.settings(http={"certificate": "plant.pem", "private_key": "plant.pem"})
    result = home.command("run")
    assert result.returncode == 1
    assert "plant.pem cannot be used for HTTPS" in result.stderr


def file_channel(name, base_path):
    return {NAME: name, DRIVER: "Universal Device", "devices": [{NAME: "D", BASE_PATH: base_path}]}


def test_a_base_path_stays_clear_of_the_servers_files(home, administer, tmp_path):
    allowed, other = tmp_path / "allowed", tmp_path / "allowed-not"
    home.settings(http={"allowed_folders": [str(allowed)]})
    home.channel("ByHand", "csv-drop-folder", base_path=str(other))
    (home.path / "link").symlink_to(home.path / "pki")
    (home.path / "dangling").symlink_to(other)
    _, api = administer(home)
    inside = [".", "config", "CONFIG/channels", "profiles", "pki/private", "data", "link/private"]
    for path in [*inside, "new/../pki", "..", "dangling", str(other), f"{allowed}/../home/pki"]:
        assert api.expect(400, "POST", CHANNELS, file_channel("F", path))["property"] == BASE_PATH
    change = {BASE_PATH: "pki", "FORCE_UPDATE": True}
    api.expect(400, "PUT", device_path("ByHand"), change)
    job = api.service("JsonProjectLoad", {"project": {"channels": [file_channel("F", "pki")]}})
    assert BASE_PATH in job["servermain.JOB_STATUS_MSG"]

    api.post(CHANNELS, [file_channel("In", "drop/new"), file_channel("Out", f"{allowed}/new")])
    api.put(device_path("ByHand"), {"servermain.DEVICE_RETRY_ATTEMPTS": 2})
    assert names(api.get(CHANNELS)) == ["ByHand", "In", "Out"]

    home.settings(http={"allowed_folders": [str(other)]})
    later = file_channel("Later", str(other))
    wait_until(lambda: api.send("POST", CHANNELS, later).status == 201, "the new folder")
