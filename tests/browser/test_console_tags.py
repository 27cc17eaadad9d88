"""Watching and writing tags in the console."""

import signal

import pytest
from playwright.sync_api import expect

from support.home import tag
from support.net import free_port
from support.profiles import ASKING
from support.rest import OPERATOR, VIEWER, Rest, add_staff
from support.waiting import wait_until

MARKUP = "<img src=x onerror=alert(1)><b>&amp;"


@pytest.fixture
def line(home, modbus):
    modbus.set(0, [7, 500])
    tags = [tag("Level", "40001", read_only=True, units="cm"), tag("Setpoint", "40002")]
    home.channel("Line", "modbus-tcp", tags, port=modbus.port)
    return home


def test_a_value_follows_its_device_and_an_error_is_explained(line, modbus, administer, visit):
    console = visit(administer(line)[0], "tags")
    expect(console.row("Level")).to_contain_text("7 cmGood< 1 sns=2;s=Line.Device.Level")
    trend = console.row("Level").locator(".trend path")
    wait_until(lambda: trend.get_attribute("d"), "the trend's first point")
    modbus.set(0, [9])
    expect(console.value("Level")).to_have_text("9 cm")
    wait_until(lambda: trend.evaluate("path => path.getBBox().height") > 0, "the trend to rise")

    modbus.stop()
    expect(console.row("Level")).to_contain_text("—Bad: not connected")
    console.select("Level")
    expect(console.details).to_contain_text(f"127.0.0.1:{modbus.port}")
    console.go("Overview")
    expect(console.row("Line")).to_contain_text("Failing")
    expect(console.row("Line")).to_contain_text("BadNotConnected")


def test_a_tag_whose_profile_does_not_load_names_the_line(home, administer, visit):
    home.profile("broken", "// one\nlet = = 2;")
    home.channel("Line", "broken", [tag("Level", "1")], port=free_port())
    console = visit(administer(home)[0], "tags/Line.Device.Level")
    expect(console.details).to_contain_text("Bad: misconfigured")
    expect(console.details).to_contain_text("profiles/broken.js:2")
    console.go("Overview")
    expect(console.row("Line")).to_contain_text("profiles/broken.js:2")


def test_a_write_is_sent_once_and_only_when_confirmed(line, modbus, start, visit):
    add_staff(line)
    server = start(line)
    console = visit(server, "tags", OPERATOR)
    console.select("Setpoint")
    expect(console.page.get_by_role("button", name="Edit")).to_have_count(0)
    console.propose("900")
    expect(console.dialog).to_contain_text("Line.Device.SetpointNow500GoodNew value900")
    console.page.keyboard.press("Enter")
    expect(console.page.get_by_role("dialog")).to_have_count(0)

    console.propose("70000")
    console.confirm("Write")
    expect(console.details).to_contain_text("Not sent: the value does not fit the tag")
    console.propose("800")
    console.dialog.get_by_role("button", name="Write").dblclick()
    expect(console.details).to_contain_text("Wrote 800.")
    expect(console.value("Setpoint")).to_have_text("800")
    assert (modbus.get(1), len(modbus.writes())) == ([800], 1)

    viewer = visit(server, "tags", VIEWER)
    viewer.select("Setpoint")
    expect(viewer.details.get_by_label("New value")).to_have_count(0)


def test_a_write_that_got_no_reply_is_not_said_to_have_failed(home, fake_device, administer, visit):
    home.profile("asking", ASKING)
    port = fake_device(lambda peer: peer.read(1_000)).port
    home.channel("Line", "asking", [tag("A", "a")], port=port, request_timeout_ms=50, attempts=1)
    console = visit(administer(home)[0], "tags/Line.Device.A")
    expect(console.details).to_contain_text("Bad: no reply")
    console.propose("1")
    console.confirm("Write")
    expect(console.details).to_contain_text("(BadNoCommunication). It may or may not have happened")


def test_a_write_whose_connection_breaks_is_sent_once_and_told_as_doubtful(
    line, modbus, administer, visit
):
    def deliver_twice_and_lose_the_answer(route):
        assert [route.fetch().status for _ in range(2)] == [200, 409]
        route.abort()

    console = visit(administer(line)[0], "tags/Line.Device.Setpoint")
    expect(console.details).to_contain_text("500Good")
    console.page.route("**/api/v1/write", deliver_twice_and_lose_the_answer)
    console.propose("800")
    console.confirm("Write")
    expect(console.details).to_contain_text("No result came. It may or may not have happened")
    assert len(modbus.writes()) == 1


def test_the_result_of_a_write_is_shown_even_if_its_form_has_gone(line, administer, visit):
    console = visit(administer(line)[0], "tags/Line.Device.Setpoint")
    console.propose("800")
    console.page.evaluate("location.hash = '#/events'")
    expect(console.details).to_have_count(0)
    console.confirm("Write")
    expect(console.page.get_by_text("Line.Device.Setpoint: Not sent")).to_be_visible()


def test_over_https_values_are_watched_written_and_traced(line, modbus, administer, visit):
    line.settings(http={"tls": True})
    server, _ = administer(line)
    assert server.http_url.startswith("https://")
    console = visit(server, "tags/Line.Device.Setpoint")
    expect(console.details).to_contain_text("500Good")
    console.propose("800")
    console.confirm("Write")
    expect(console.value("Setpoint")).to_have_text("800")
    console.press("Edit")
    console.confirm("Save", {"Units": "rpm"})
    console.go("Profiles")
    expect(console.page.get_by_role("log")).to_contain_text("40002@Word = 800 Good")


def test_a_page_that_has_lost_the_server_shows_no_value_and_sends_no_write(
    line, modbus, administer, visit, cleanup
):
    server, _ = administer(line)
    console = visit(server, "tags/Line.Device.Setpoint")
    expect(console.details).to_contain_text("500Good")
    # A stopped process keeps its connections open, as a cut cable does.
    cleanup.callback(server.process.send_signal, signal.SIGCONT)
    server.process.send_signal(signal.SIGSTOP)
    expect(console.row("Level")).to_contain_text("—Unknown: server lost")
    expect(console.page.get_by_role("main")).not_to_contain_text("Good")
    expect(console.page.get_by_role("banner")).to_contain_text("No connection")
    console.propose("1")
    console.confirm("Write")
    expect(console.details).to_contain_text("Not sent")
    server.process.send_signal(signal.SIGCONT)
    expect(console.details).to_contain_text("500Good")
    assert modbus.writes() == []


def test_names_values_and_log_lines_that_are_markup_stay_text(home, administer, visit):
    tags = [tag(MARKUP, "S0", description=MARKUP), tag("Wide", "K0", "QWord")]
    home.channel("Memory", tags=tags)
    console = visit(administer(home)[0], "tags")
    for name, value in [("Wide", str(2**64 - 1)), (MARKUP, f"<script>{MARKUP}</script>")]:
        console.select(name)
        console.propose(value)
        console.confirm("Write")
        expect(console.value(name)).to_have_text(value)
    markup = console.page.locator("main :is(img, b, script)")
    expect(markup).to_have_count(0)

    console.go("Events")
    console.page.get_by_label("Search events").fill("<SCRIPT>")
    expect(console.page.locator("tbody tr")).to_have_count(1)
    expect(console.page.locator("tbody tr")).to_contain_text(f"<script>{MARKUP}</script>")
    expect(markup).to_have_count(0)
    policy = console.page.reload().headers["content-security-policy"]
    assert "default-src 'none'; script-src 'self';" in policy


def test_among_100_000_tags_only_those_on_screen_are_drawn_and_watched(home, administer, visit):
    home.channel("Big", tags=[tag(f"T{n}", f"K{n % 10_000}") for n in range(100_000)])
    server, _ = administer(home)
    rest, console = Rest(server), visit(server, "tags")
    expect(console.value("T0")).to_have_text("0")
    console.page.get_by_role("treegrid").focus()
    for key in ["End", "ArrowUp", "ArrowUp", "ArrowUp", "ArrowUp"]:
        console.page.keyboard.press(key)
    expect(console.value("T99999")).to_have_text("0")
    assert console.page.get_by_role("row").count() < 30
    wait_until(lambda: 0 < rest.read("_System._ActiveTagCount")[0] < 30, "few tags to be watched")

    console.page.get_by_label("Search tags").fill("t54321")
    expect(console.page.get_by_role("row")).to_have_count(2)
    for key in ["ArrowDown", "ArrowDown", "Enter", "6", "Enter", "Tab", "Enter"]:
        console.page.keyboard.press(key)
    expect(console.details).to_contain_text("Wrote 6.")
    assert rest.read("Big.Device.K4321") == [6]
    console.go("Overview")
    wait_until(lambda: rest.read("_System._ActiveTagCount") == [0], "the watching to end")
