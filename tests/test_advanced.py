"""Advanced tags as a client sees them, between the simulator and Modbus devices."""

import time

import pytest
from asyncua import ua
from lxml import etree

from support.demo import demo_on_free_ports
from support.home import CHECKOUT, tag
from support.modbus import COILS
from support.net import free_port
from support.waiting import wait_until

FILE = "config/advanced-tags.toml"
SIM = "Sim.Device"
FILETIME_OF_1970 = 116_444_736_000_000_000


def advanced(name):
    return f"_AdvancedTags.{name}"


def items_of(xml):
    """(name, type, value, quality, time) of each item, once the schema has accepted the text."""
    update = etree.fromstring(xml.encode())
    etree.XMLSchema(file=CHECKOUT / "docs/complex-update.xsd").assertValid(update)
    return [
        (name.text, int(value.get("DataType")), value.text, int(quality.text), int(stamp.text))
        for name, value, quality, stamp in update
    ]


@pytest.fixture
def sim(home):
    """A home with a simulator."""
    tags = [
        tag("A", "K0"),
        tag("B", "K1"),
        tag("Go", "B0"),
        tag("Done", "K2", "Short"),
        tag("Text <&> Ж", "S0"),
        tag("Fixed", "K3", read_only=True),
    ]
    home.channel("Sim", tags=tags)
    return home


def test_minimum_maximum_and_average_follow_a_run(sim, serve):
    keys = f'source = "{SIM}.A"\nrun = "{SIM}.Go"\n'
    kinds = ["minimum", "maximum", "average"]
    sim.write(FILE, "".join(f'[[{kind}]]\nname = "{kind}"\n{keys}' for kind in kinds))
    _, client = serve(sim)
    low, high, mean = names = [advanced(kind) for kind in kinds]
    assert client.read_all(names) == ["BadWaitingForInitialData"] * 3
    client.write(f"{SIM}.A", 20)
    client.write(f"{SIM}.Go", True)
    client.wait_for(mean, 20)
    client.write(f"{SIM}.A", 10)
    client.wait_for(low, 10)
    client.write(f"{SIM}.A", 30)
    client.wait_for(high, 30)
    assert 10 < client.read(mean) < 30
    assert client.write(mean, 1.0) == "BadNotWritable"


def test_a_subscriber_to_timestamps_can_add_up_the_deltas(sim, serve):
    sim.write(FILE, f'[[cumulative]]\nname = "Parts"\nsource = "{SIM}.A"\nmaximum = 100')
    _, client = serve(sim)
    deltas = []

    class Handler:
        def datachange_notification(self, _node, value, _data):
            deltas.append(value or 0)

        def status_change_notification(self, _status):
            """asyncua calls this when the connection ends."""

    every_sample = ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValueTimestamp)
    subscription = client.run(client.aio.create_subscription(50, Handler()))
    request = ua.MonitoredItemCreateRequest(
        ua.ReadValueId(client.node(advanced("Parts")).nodeid, ua.AttributeIds.Value),
        ua.MonitoringMode.Reporting,
        ua.MonitoringParameters(1, 0, every_sample, 1000),
    )
    client.run(subscription.create_monitored_items([request]))
    for reading in (5, 45, 95, 4, 13):
        client.write(f"{SIM}.A", reading)
        client.read(f"{SIM}.A")
    wait_until(lambda: sum(deltas) == 113, lambda: f"the sum, in {deltas}")
    assert [delta for delta in deltas if delta] == [5, 40, 50, 9, 9]


def test_an_expression_reads_configured_dynamic_system_and_advanced_tags(sim, serve):
    sim.write(
        FILE,
        f"""
        [[derived]]
        name = "Deep.Down.Sum"
        type = "Long"
        rate_ms = 10
        expression = '''
            TAG ({SIM}.A) # a comment
            - TAG({SIM}.K10@Short) * QUALITY(_System._Time_Second)
            + TAG(_advancedtags.half)'''

        [[derived]]
        name = "Half"
        rate_ms = 10
        expression = "TAG({SIM}.USER (1000, 50)@Word) / 2"

        [[derived]]
        name = "Label"
        type = "String"
        expression = '"#" + TAG({SIM}.Text <&> Ж)'
        trigger = "{SIM}.Go"
        complete = "{SIM}.Done"
        """,
    )
    assert sim.command("check").returncode == 0
    _, client = serve(sim)
    assert client.children(advanced("Deep.Down")) == ["Sum"]
    client.write(f"{SIM}.A", 100)
    client.write(f"{SIM}.K10@Short", -3)
    client.wait_for(advanced("Deep.Down.Sum"), 128)

    assert client.read_all([f"{SIM}.Go", advanced("Label")]) == [False, "BadWaitingForInitialData"]
    client.write(f"{SIM}.Text <&> Ж", "7")
    client.write(f"{SIM}.Go", True)
    client.wait_for(f"{SIM}.Done", -1)
    assert client.read(advanced("Label")) == "#7"


def test_a_link_between_two_devices_ends_in_one_write_for_each_change(home, modbus_device, serve):
    source, target = modbus_device(), modbus_device()
    source.set(0, [7])
    home.channel("From", "modbus-tcp", [tag("In", "40001")], port=source.port)
    home.channel("To", "modbus-tcp", [tag("Out", "40003")], port=target.port)
    link = 'input = "From.Device.In"\noutput = "To.Device.Out"\nrate_ms = 50\ndead_value = 999'
    home.write(FILE, f'[[link]]\nname = "L"\n{link}')
    _, client = serve(home)

    def wait_for_output(value):
        wait_until(lambda: target.get(2) == [value], f"the output to be {value}")

    wait_for_output(7)
    client.wait_for(advanced("L"), "From.Device.In == To.Device.Out")
    source.set(0, [8])
    wait_for_output(8)
    polls = len(source.requests)
    wait_until(lambda: len(source.requests) > polls + 5, "more polls")
    source.stop()
    wait_for_output(999)
    source.start()
    wait_for_output(0)
    assert len(target.writes()) == 4


def test_a_link_catches_up_when_its_output_returns(sim, modbus, serve):
    modbus.stop()
    sim.channel("To", "modbus-tcp", [tag("Out", "00001")], port=modbus.port)
    link = f'input = "{SIM}.Go"\noutput = "To.Device.Out"\nrate_ms = 50'
    sim.write(FILE, f'[[link]]\nname = "L"\n{link}')
    server, client = serve(sim)
    server.wait_for_log(advanced("L"), "cannot write to To.Device.Out")
    assert client.read(advanced("L")) == f"{SIM}.Go != To.Device.Out"
    client.write(f"{SIM}.Go", True)
    modbus.start()
    wait_until(lambda: modbus.get(0, table=COILS) == [True], "the coil")
    server.wait_for_log(advanced("L"), "succeed again")
    assert len(server.final_log_lines("cannot write to")) == 1


def test_two_links_keep_two_tags_equal(sim, serve):
    links = [
        f'[[link]]\nname = "{a}"\ninput = "{SIM}.{a}"\noutput = "{SIM}.{b}"\nrate_ms = 50\n'
        for a, b in ["AB", "BA"]
    ]
    sim.write(FILE, "".join(links))
    _, client = serve(sim)
    client.wait_for(advanced("A"), f"{SIM}.A == {SIM}.B")
    client.wait_for(advanced("B"), f"{SIM}.B == {SIM}.A")
    for value, (here, there) in enumerate(["AB", "BA", "BA", "AB"], start=1):
        client.write(f"{SIM}.{here}", value)
        client.wait_for(f"{SIM}.{there}", value)
        assert client.read(f"{SIM}.{here}") == value


@pytest.mark.parametrize(
    ("source", "target", "works"),
    [
        ("K001[6]", "K0100[6]", True),
        ("K001[6]", "K0100[2][3]", True),
        ("K001[2][3]", "K0100[6]", True),
        ("K001[6]", "K0100[2][2]", False),
        ("K001[6]@Word", "K0100[6]@DWord", True),
        ("K001[6]@Float", "K0100[6]@DWord", False),
    ],
)
def test_the_manuals_arrays(sim, serve, source, target, works):
    link = f'input = "{SIM}.{source}"\noutput = "{SIM}.{target}"\nrate_ms = 50'
    sim.write(FILE, f'[[link]]\nname = "L"\n{link}')
    assert (sim.command("check").returncode == 0) == works
    _, client = serve(sim)
    if works:
        client.write(f"{SIM}.{source}", [1, 2, 3, 4, 5, 65535])
        client.wait_for(f"{SIM}.{target}", [1, 2, 3, 4, 5, 65535])
    else:
        assert client.read(advanced("L")) == "BadConfigurationError"


@pytest.mark.parametrize(
    ("text", "received"),
    [
        ("<a b=\"c\">&amp; 'd' ]]></Value>", None),
        ("水位 Ж ع 🙂", None),
        (" tab\tcr\rlf\r\n ", None),
        ("\x01\x1b\x0b\uffff.", "\ufffd" * 4 + "."),
    ],
    ids=["markup", "scripts", "white space", "control characters"],
)
def test_a_complex_update_is_valid_and_its_text_survives(sim, serve, text, received):
    name = f"{SIM}.Text <&> Ж"
    sim.write(
        FILE,
        f"""
        [[complex]]
        name = "Record"
        trigger = "{SIM}.Go"
        complete = "{SIM}.Done"
        elements = [
          {{ tag = "{name}", trigger = "{SIM}.Go" }},
          {{ tag = "{SIM}.A", trigger = "{SIM}.Go" }},
        ]
        """,
    )
    _, client = serve(sim)
    client.wait_for("_System._ActiveTagCount", 3)
    assert client.read(f"{SIM}.Go") is False
    client.write(name, text)
    client.write(f"{SIM}.A", 512)
    began = time.time()
    client.write(f"{SIM}.Go", True)
    client.wait_for(f"{SIM}.Done", -1)
    items = items_of(client.read(advanced("Record")))
    expected = [(name, 8, received or text, 192), (f"{SIM}.A", 18, "512", 192)]
    assert [item[:4] for item in items] == expected
    assert began <= (items[0][4] - FILETIME_OF_1970) / 1e7 <= time.time()


def test_a_disabled_group_disables_the_groups_below_it(sim, serve):
    sim.write(
        FILE,
        f"""
        group = [{{ name = "Off", enabled = false }}, {{ name = "Empty" }}]
        link = [{{ name = "Off.Inner.L", input = "{SIM}.A", output = "Gone" }}]
        complex = [{{ name = "Off.X" }}]
        """,
    )
    assert sim.command("check").returncode == 0
    _, client = serve(sim)
    assert client.children("_AdvancedTags") == ["Off", "Empty"]
    assert client.read(advanced("Off.Inner.L")) == "BadOutOfService"
    assert items_of(client.read(advanced("Off.X"))) == []


def test_check_and_the_log_report_each_faulty_tag_and_the_rest_runs(sim, serve):
    faulty = {
        "Typo": ('expression = "1 +* 2"', "column 4: expected a value"),
        "Lost": (f'expression = "TAG({SIM}.Nothing)"', "correct the name"),
        "List": (f'expression = "TAG({SIM}.K0[4])"', "is an array"),
        "Self": ('expression = "TAG(_AdvancedTags.Self)"', "refers to itself"),
        "Stuck": (f'expression = "1", trigger = "{SIM}.Go", complete = "{SIM}.Fixed"', "read-only"),
    }
    lines = [f'{{ name = "{name}", {keys} }},' for name, (keys, _) in faulty.items()]
    sim.write(FILE, "\n".join(["derived = [", *lines, '{ name = "Sound", expression = "4" }]']))
    checked = sim.command("check")
    assert checked.returncode == 1
    server, client = serve(sim)
    client.wait_for(advanced("Sound"), 4)
    for line, (name, (_, words)) in enumerate(faulty.items(), start=2):
        place = f"{FILE}:{line}: {advanced(name)}: "
        assert any(place in fault and words in fault for fault in checked.stderr.splitlines())
        assert len(server.wait_for_log(place, words)) == 1
        assert client.read(advanced(name)) == "BadConfigurationError"


def test_the_demo_has_a_working_tag_of_each_kind(tmp_path, serve):
    _, client = serve(demo_on_free_ports(tmp_path / "demo", free_port()), "demo")

    def wait_until_above(name, floor):
        client.watch(name).wait_for(name, lambda seen: not isinstance(seen, str) and seen > floor)

    client.wait_for(advanced("LineState"), "Filling")
    for name in ["Run.MeanLevel", "Run.LowestTemperature", "Run.PeakFlow", "LevelPercent", "Parts"]:
        wait_until_above(advanced(name), 0)
    wait_until_above("Memory.Display.Level", 15)
    wait_until(lambda: "PART-" in client.read(advanced("Batch")), "a label in the record")
    assert len(items_of(client.read(advanced("Batch")))) >= 2


def test_a_missing_tag_is_logged_once_however_often_it_is_looked_up(home, serve):
    home.channel("Memory", tags=[tag("Run", "B0")])
    average = '[[average]]\nname = "Mean"\nsource = "Memory.Device.Gone"\nrun = "Memory.Device.Run"'
    home.write("config/advanced-tags.toml", average)
    server, client = serve(home)
    home.channel("Other", tags=[tag("Word", "K0")])
    client.wait_for("Other.Device.Word", 0)
    assert client.read_all(["Memory.Device.Gone", "memory.device.gone"]) == ["BadNodeIdUnknown"] * 2
    assert len(server.final_log_lines("no tag has this name")) == 1
    assert len(server.log_lines("_AdvancedTags.Mean")) == 1
