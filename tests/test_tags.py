"""Arrays, scaling, aliases, system tags and the Simulator, as a client sees them."""

from datetime import UTC, datetime

import pytest
from asyncua import ua

from support.client import outcome
from support.home import tag
from support.profiles import profile

# Keeps what is written, and starts every array as [1, 2, 3].
MEMORY = profile("""
const memory = new Map();
function onValidateTag({ tag }) {
  return { valid: true, arrayColumns: tag.dataType.endsWith("Array") ? 3 : undefined };
}
function onTagsRequest({ type, tags: [{ address, value }] }) {
  if (type === "Write") memory.set(address, value);
  return { action: "Complete", tags: [{ address, value: memory.get(address) ?? [1, 2, 3] }] };
}
function onData() { return { action: "Complete" }; }
""")


@pytest.fixture
def memory(home, serve, wire):
    def memory(*tags):
        home.profile("memory", MEMORY)
        home.channel("Line", "memory", tags, port=wire.port)
        return serve(home)[1]

    return memory


def test_every_type_makes_the_round_trip_through_a_script(memory):
    samples = {
        "Boolean": (False, "Boolean"),
        "Char": (-128, "SByte"),
        "Byte": (255, "Byte"),
        "Short": (-32768, "Int16"),
        "Word": (0, "UInt16"),
        "BCD": (9999, "UInt16"),
        "Long": (-(2**31), "Int32"),
        "DWord": (2**32 - 1, "UInt32"),
        "LBCD": (99_999_999, "UInt32"),
        "LLong": (-(2**63), "Int64"),
        "QWord": (2**64 - 1, "UInt64"),
        "Float": (0.15625, "Float"),
        "Double": (1e-300, "Double"),
        "String": (" größer \U0001f600", "String"),
        "Date": (datetime(2024, 2, 29, 23, 59, 58, 125_000, UTC), "DateTime"),
    }
    client = memory(*(tag(kind, kind, kind) for kind in samples))
    for kind, (value, variant_type) in samples.items():
        assert client.write(f"Line.Device.{kind}", value) == "Good", kind
        [result] = client.data_values([f"Line.Device.{kind}"])
        assert (outcome(result), result.Value.VariantType.name) == (value, variant_type)


def test_an_array_is_read_and_written_whole_or_by_range(memory):
    client = memory(tag("Row", "row", "Short Array"))
    row = client.node("Line.Device.Row")
    assert client.run(row.read_array_dimensions()) == [3]
    assert client.read("Line.Device.Row") == [1, 2, 3]
    assert client.write("Line.Device.Row", [4, -5, 6]) == "Good"
    assert client.write("Line.Device.Row", [7, 8]) == "BadTypeMismatch"
    assert outcome(client.run(row.read_attribute(ua.AttributeIds.Value, "1:2"))) == [-5, 6]

    middle = ua.DataValue(ua.Variant([9], ua.VariantType.Int16))
    client.run(row.write_attribute(ua.AttributeIds.Value, middle, "1"))
    assert client.read("Line.Device.Row") == [4, 9, 6]


@pytest.mark.parametrize(
    ("kind", "read", "written"), [("linear", 25, 500), ("square-root", 50, 250)]
)
def test_scaling_works_both_ways(home, serve, modbus, kind, read, written):
    scaling = {"kind": kind, "raw": [0, 1000], "scaled": [0.0, 100.0]}
    home.channel("Line", "modbus-tcp", [tag("Flow", "40001", scaling=scaling)], port=modbus.port)
    modbus.set(0, [250])
    _, client = serve(home)
    assert client.read("Line.Device.Flow") == read
    assert client.write("Line.Device.Flow", 50.0) == "Good"
    assert client.write("Line.Device.Flow", 1e9) == "BadOutOfRange"
    assert modbus.get(0) == [written]


def test_an_alias_stands_for_a_device_or_a_group(home, serve):
    home.channel("Memory", tags=[tag("Tank.Level", "K1")])
    home.write(
        "config/aliases.toml",
        '[[alias]]\nname = "Short"\ntarget = "Memory.Device"\n'
        '[[alias]]\nname = "Tank"\ntarget = "Memory.Device.Tank"\n',
    )
    _, client = serve(home)
    assert client.write("Tank.Level", 7) == "Good"
    assert client.read_all(["Memory.Device.Tank.Level", "Short.Tank.Level", "Short.K1"]) == [7] * 3


def test_system_tags_describe_the_server(home, serve, connect):
    server, client = serve(home)
    client.watch("_System._Time_Second").wait_for_more("_System._Time_Second", 2)
    assert client.read("_System._ProductName") == "Tagwright"
    connect(server)
    client.wait_for("_System._ClientCount", 2)


def test_a_devices_tags_count_report_and_disable(home, serve, modbus):
    home.channel("Line", "modbus-tcp", port=modbus.port)
    _, client = serve(home)
    client.read("Line.Device.40001")
    client.write("Line.Device.40001", 1)
    counters = ["_SuccessfulReads", "_SuccessfulWrites", "_TxBytes", "_RxBytes"]
    counters = [f"Line._Statistics.{name}" for name in counters]
    assert client.read_all(counters) == [1, 1, 24, 23]
    assert client.write("Line._Statistics._Reset", True) == "Good"
    assert client.read_all(counters) == [0] * 4

    assert client.write("Line.Device._System._Enabled", False) == "Good"
    assert client.read("Line.Device.40001") == "BadOutOfService"
    assert client.write("Line.Device._System._Enabled", True) == "Good"
    assert client.read_all(["Line.Device.40001", "Line.Device._System._Error"]) == [1, False]

    modbus.stop()
    client.wait_for("Line.Device.40001", "BadNotConnected")
    client.wait_for("Line.Device._System._Error", True)


def test_the_simulator_has_memory_and_signals(home, serve):
    tags = [tag("Ramp", "RAMP (50, 1, 3, 1)"), tag("Words", "USER(50,a,b\\,c)")]
    home.channel("Sim", tags=[*tags, tag("Pair", "K0010 [2]", "Word Array")])
    _, client = serve(home)
    assert client.write("Sim.Device.K10", 5) == "Good"
    assert client.write("Sim.Device.K0011.01", True) == "Good"
    assert client.read_all(["Sim.Device.Pair", "Sim.Device.K0010.02"]) == [[5, 2], True]
    assert client.read("Sim.Device.R0") + 1 == client.read("Sim.Device.R0")
    assert client.write("Sim.Device.Ramp", 1) == "BadNotWritable"

    watch = client.watch("Sim.Device.Ramp", "Sim.Device.Words")
    for name, cycle in [("Sim.Device.Ramp", {1, 2, 3}), ("Sim.Device.Words", {"a", "b,c"})]:
        watch.wait_for(name, lambda _, name=name, cycle=cycle: set(watch.values(name)) == cycle)


@pytest.mark.parametrize(("persist", "expected"), [(True, [7, "kept"]), (False, [0, ""])])
def test_simulator_memory_outlasts_a_restart_if_asked(home, serve, persist, expected):
    home.channel("Sim", persist=persist)
    server, client = serve(home)
    assert client.write("Sim.Device.K1", 7) == "Good"
    assert client.write("Sim.Device.S1", "kept") == "Good"
    server.stop()
    assert serve(home)[1].read_all(["Sim.Device.K1", "Sim.Device.S1"]) == expected
