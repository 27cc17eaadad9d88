"""Signing in, the overview, profiles and certificates in the console."""

from playwright.sync_api import expect

from support.api import ADMIN, PROFILES, SCRIPT
from support.credentials import issue
from support.home import tag
from support.net import free_port
from support.secure_plant import attempt, make_secure, secure_client


def test_the_overview_shows_the_endpoint_the_channels_and_the_clients(home, start, connect, visit):
    home.channel("Line1", "modbus-tcp", [tag("Level", "40001")], port=free_port())
    server = start(home, "demo")
    console = visit(server, user=None)
    console.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    console.press("Copy the endpoint")
    expect(console.page.get_by_text("Copied the endpoint.")).to_be_visible()
    assert console.page.evaluate("navigator.clipboard.readText()") == server.url
    expect(console.row("Line1")).to_contain_text("Idle")

    client = connect(server)
    client.watch("Line1.Device.Level")
    expect(console.row("Line1")).to_contain_text("Healthy")
    expect(console.row("Line1").get_by_role("cell").nth(3)).not_to_have_text("0.0")
    expect(console.row("anonymous")).to_contain_text(client.aio.application_uri)
    expect(console.row("anonymous").get_by_role("cell").last).to_have_text("1")
    client.disconnect()
    expect(console.page.get_by_text("No OPC UA client is connected.")).to_be_visible()


def test_the_overview_names_a_channel_that_has_no_device(home, administer, visit):
    home.write("config/channels/spare.toml", 'name = "Spare <b>"\ndriver = "simulator"\n')
    page = visit(administer(home)[0]).page
    expect(page.get_by_text("Without a device:")).to_have_text("Without a device: Spare <b>")
    page.get_by_role("link", name="Spare <b>").click()
    expect(page.get_by_role("heading", name="Spare <b>")).to_be_visible()


def test_signing_in_lasts_over_a_reload_and_keeps_no_password(home, administer, visit):
    console = visit(administer(home)[0], user=(ADMIN[0], "not the password"))
    expect(console.dialog).to_contain_text("Wrong user name or password.")
    console.sign_in(*ADMIN)
    expect(console.page.get_by_role("banner")).to_contain_text("Connected")
    console.page.reload()
    expect(console.page.get_by_role("banner")).to_contain_text("Connected")
    stored = console.page.evaluate(
        "JSON.stringify([sessionStorage, localStorage, document.cookie])"
    )
    assert ADMIN[1] not in stored
    console.press("Sign out")
    expect(console.page.get_by_role("dialog", name="Sign in")).to_be_visible()


def test_the_bar_fits_a_tablet_whatever_the_users_name(home, start, visit):
    user = ("the.second.shift.maintenance.lead", ADMIN[1])
    home.user(user[0], "operator", user[1])
    console = visit(start(home), user=user)
    console.page.set_viewport_size({"width": 768, "height": 1024})
    expect(console.page.get_by_role("banner")).to_contain_text("Connected")
    expect(console.page.get_by_role("button", name="Sign out")).to_be_in_viewport(ratio=1)


def test_a_profile_is_fixed_saved_and_traced(home, modbus, administer, visit):
    modbus.set(0, [0x4142])
    home.channel("Line", "modbus-tcp", [tag("Level", "40001")], port=modbus.port)
    file = home.path / "profiles/modbus-tcp.js"
    source = file.read_text()
    server, api = administer(home)
    console = visit(server, "profiles")
    editor, trace = console.page.get_by_label("Profile source"), console.page.get_by_role("log")
    expect(console.value("Level")).to_have_text(str(0x4142))
    expect(trace).to_contain_text("03 02 41 42")
    expect(trace).to_contain_text("AB")
    console.page.set_viewport_size({"width": 1366, "height": 400})
    for _ in range(2):
        lines = trace.locator("> div").count()
        expect(trace.locator("> div").nth(lines + 10)).to_be_attached()
    assert trace.evaluate("log => log.scrollHeight - log.scrollTop - log.clientHeight") < 30

    editor.fill(f"// one\n// two\nlet = = 3;\n{source}")
    console.press("Save")
    expect(console.page.get_by_text("so it was not saved")).to_be_visible()
    expect(console.page.locator(".has-error")).to_have_text("let = = 3;")
    expect(console.page.get_by_role("main")).to_contain_text("Line 3the script threw SyntaxError")
    assert file.read_text() == source

    throwing = f"{source}\nonData = () => {{ log('<b>heard</b>'); throw new Error('oops'); }};"
    editor.fill(throwing)
    console.go("Events")
    console.go("Profiles")
    expect(editor).to_have_value(throwing)
    api.put(f"{PROFILES}/modbus-tcp", {SCRIPT: f"{source}\n// Another's change."})
    editor.press("Control+s")
    console.confirm("Overwrite")
    assert file.read_text() == throwing
    expect(trace).to_contain_text("<b>heard</b>")
    expect(console.row("Level")).to_contain_text("Bad: the profile's script failed")
    expect(console.page.locator(".has-error")).to_contain_text("throw new Error('oops')")

    console.press("Add profile")
    console.confirm("Add", {"Name": "fresh"})
    expect(console.page.get_by_role("heading", name="fresh.js")).to_be_visible()
    console.press("Remove")
    console.confirm("Remove")
    assert not (home.path / "profiles/fresh.js").exists()


def test_a_rejected_client_connects_once_it_is_trusted(home, loop, administer, visit):
    make_secure(home)
    home.user(ADMIN[0], "admin", ADMIN[1])
    server, _ = administer(home)
    own = issue("Historian")
    assert attempt(secure_client(server, loop, own)) == "BadSecurityChecksFailed"
    console = visit(server, "certificates")
    expect(console.page.get_by_role("region", name="Rejected")).to_contain_text(own.thumbprint)
    console.press("Trust…")
    console.confirm("Trust")
    expect(console.page.get_by_role("region", name="Trusted")).to_contain_text(own.thumbprint)
    expect(console.page.get_by_text("Authority", exact=True)).to_have_count(0)
    home.write("pki/trusted/root.der", issue("Plant CA", authority=True).der)
    expect(console.page.get_by_role("row", name="Plant CA")).to_contain_text("Authority")
    assert attempt(secure_client(server, loop, own)) == "Good"
    server.wait_for_log("AUDIT", "Historian", 'was trusted by "admin"')
