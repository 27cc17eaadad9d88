"""`modbus-tcp.js` against pymodbus: what is read and written, and with which requests."""

import json
import struct

import pytest
from asyncua import ua

from support.home import tag
from support.modbus import COILS, DISCRETE_INPUTS, HOLDING, INPUT_REGISTERS

NUMBERS = [
    ("Word", "H", 0xFEDC),
    ("Short", "h", -12345),
    ("DWord", "I", 0xFEDCBA98),
    ("Long", "i", -123456789),
    ("Float", "f", -1234.5625),
    ("QWord", "Q", 0xFEDCBA9876543211),
    ("LLong", "q", -0x7EDCBA9876543211),
    ("LLong", "q", -5),
    ("Double", "d", 1234.56789e100),
]


def registers(layout, value):
    data = struct.pack(f">{layout}", value)
    return list(struct.unpack(f">{len(data) // 2}H", data))


def at(*addresses):
    return [f"Line.Device.{address}" for address in addresses]


def spans(device):
    return sorted((request.address, request.count) for request in device.requests)


@pytest.fixture
def line(home, serve):
    """`line(device, tags, **input)` serves the device as Line.Device."""

    def line(device, tags=(), **settings):
        home.channel("Line", "modbus-tcp", tags, port=device.port, input=json.dumps(settings))
        return serve(home)

    return line


def test_each_table_is_read_by_five_and_six_digit_addresses(line, modbus):
    modbus.set(0, [11])
    modbus.set(1, [22], INPUT_REGISTERS)
    modbus.set(10, [True], COILS)
    modbus.set(19, [True], DISCRETE_INPUTS)
    _, client = line(modbus)
    assert client.read_all(at("40001", "400001", "30002", "300002")) == [11, 11, 22, 22]
    assert client.read_all(at("00001", "00011", "000011")) == [False, True, True]
    assert client.read_all(at("10011", "10020", "100020")) == [False, True, True]
    assert {request.unit for request in modbus.requests} == {1}


def test_the_last_register_can_be_reached(line, modbus_device):
    device = modbus_device(size=65536)
    device.set(65534, [1, 2])
    _, client = line(device)
    assert client.read_all(at("465536", "465535@DWord")) == [2, 0x10002]


@pytest.mark.parametrize(("order", "step"), [("high-first", 1), ("low-first", -1)])
def test_every_number_is_read_and_written_exactly(line, modbus, order, step):
    tags = [tag(f"T{i}", str(40001 + 4 * i), kind) for i, (kind, _, _) in enumerate(NUMBERS)]
    _, client = line(modbus, tags, word_order=order)
    for i, (kind, layout, value) in enumerate(NUMBERS):
        words = registers(layout, value)[::step]
        assert client.write(f"Line.Device.T{i}", value) == "Good", kind
        assert modbus.get(4 * i, 4) == [*words, 0, 0, 0][:4], kind
    assert client.read_all(at(*(entry["name"] for entry in tags))) == [v for _, _, v in NUMBERS]


def test_one_address_can_have_several_types(line, modbus):
    modbus.set(0, [0xC020, 0])
    _, client = line(modbus)
    names = at("40001", "40001@Short", "40001@Float", "40001.15", "40001.0")
    assert client.read_all(names) == [0xC020, -0x3FE0, -2.5, True, False]


def test_bcd_is_packed_and_bad_digits_make_only_their_tag_bad(line, modbus):
    _, client = line(modbus, [tag("Short", "40001", "BCD"), tag("Long", "40002", "LBCD")])
    assert client.write("Line.Device.Short", 1234) == "Good"
    assert client.write("Line.Device.Long", 98765432) == "Good"
    assert modbus.get(0, 3) == [0x1234, 0x9876, 0x5432]
    modbus.set(0, [0x12E4])
    assert client.read_all(at("Short", "Long")) == ["Bad", 98765432]


def test_a_coil_or_a_bit_is_written_without_its_neighbours(line, modbus):
    modbus.set(0, [0x5A5A])
    modbus.set(0, [True, True, True], COILS)
    _, client = line(modbus)
    assert client.write("Line.Device.40001.15", True) == "Good"
    assert client.write("Line.Device.40001.1", False) == "Good"
    assert client.write("Line.Device.00002", False) == "Good"
    assert client.write("Line.Device.00004", True) == "Good"
    assert modbus.get(0) == [0xDA58]
    assert modbus.get(0, 5, COILS) == [True, False, True, True, False]
    assert [request.function for request in modbus.requests] == [22, 22, 5, 5]


def test_inputs_and_read_only_tags_cannot_be_written(line, modbus):
    _, client = line(modbus, [tag("Locked", "40001", read_only=True)])
    assert client.write("Line.Device.30001", 1) == "BadNotWritable"
    assert client.write("Line.Device.10001", True) == "BadNotWritable"
    assert client.write("Line.Device.Locked", 1) == "BadNotWritable"
    assert modbus.writes() == []


def test_a_value_that_does_not_fit_is_never_sent(line, modbus):
    _, client = line(modbus)
    assert client.write("Line.Device.40001", 65536, ua.VariantType.Int32) == "BadOutOfRange"
    assert client.write("Line.Device.40001", "1", ua.VariantType.String) == "BadTypeMismatch"
    assert modbus.writes() == []


def test_the_unit_comes_from_the_input(line, modbus_device):
    device = modbus_device(unit=17)
    device.set(0, [5])
    _, client = line(device, unit=17)
    assert client.read("Line.Device.40001") == 5


def test_many_tags_are_read_in_few_requests_within_the_protocols_limits(line, modbus):
    values, coils = list(range(1000, 2000)), [i % 3 == 0 for i in range(4000)]
    modbus.set(0, values)
    modbus.set(0, coils, COILS)
    _, client = line(modbus)
    assert client.read_all(at(*range(40001, 41001))) == values
    assert client.read_all(at(*(f"{i:05}" for i in range(1, 4001)))) == coils
    counts = {
        table: [request.count for request in modbus.requests if request.function == table]
        for table in (HOLDING, COILS)
    }
    assert (len(counts[HOLDING]), len(counts[COILS])) == (9, 3)
    assert max(counts[HOLDING]) <= 125
    assert max(counts[COILS]) <= 2000


@pytest.mark.parametrize("limit", [125, 6])
def test_a_wide_value_is_whole_at_every_offset(line, modbus, limit):
    words = list(range(1, 261))
    modbus.set(0, words)
    _, client = line(modbus, max_registers=limit)
    expected = [int.from_bytes(struct.pack(">4H", *words[i : i + 4])) for i in range(256)]
    assert client.read_all(at(*(f"{40001 + i}@QWord" for i in range(256)))) == expected
    assert max(count for _, count in spans(modbus)) <= limit


@pytest.mark.parametrize(
    ("settings", "expected"), [({}, [(0, 11)]), ({"max_gap": 0}, [(0, 2), (10, 1)])]
)
def test_gaps_are_spanned_unless_the_input_forbids_it(line, modbus, settings, expected):
    modbus.set(0, list(range(11)))
    _, client = line(modbus, **settings)
    assert client.read_all(at(40011, 40001, 40002)) == [10, 0, 1]
    assert spans(modbus) == expected


def test_a_missing_register_makes_only_its_tags_bad_and_recovers(line, modbus):
    modbus.set(0, list(range(100, 140)))
    modbus.missing = {7, 30}  # One under a tag, and one in a gap.
    server, client = line(modbus)
    names = at(*range(40001, 40021), 40040, "40007@DWord")
    healthy = [*range(100, 120), 139, (106 << 16) + 107]
    partly_bad = [*healthy[:7], "Bad", *healthy[8:-1], "Bad"]
    assert client.read_all(names) == partly_bad

    searching = len(modbus.requests)
    modbus.requests.clear()
    assert client.read_all(names) == partly_bad
    assert len(modbus.requests) < searching, "what was learnt is remembered"

    modbus.missing = set()
    assert client.read_all(names) == healthy
    modbus.requests.clear()
    assert client.read_all(names) == healthy
    assert spans(modbus) == [(0, 40)]
    assert len(server.final_log_lines("Cannot read 40008", "illegal data address")) == 1
    assert len(server.final_log_lines("40008 can be read again")) == 1


def test_many_missing_registers_cost_few_requests_and_all_recover(line, modbus):
    modbus.missing = set(range(1, 41))
    _, client = line(modbus)
    names = at(*range(40001, 40042))
    client.read_all(names)
    modbus.requests.clear()
    assert client.read_all(names) == [0] + ["Bad"] * 40
    assert len(modbus.requests) == 5

    modbus.missing = set()
    client.read_all(names)
    assert client.read_all(names) == [0] * 41


def test_a_refused_write_fails_and_is_not_repeated(line, modbus):
    modbus.missing = {0}
    server, client = line(modbus)
    assert client.write("Line.Device.40001", 1) == "BadDeviceFailure"
    assert len(modbus.writes()) == 1
    server.wait_for_log("write to 40001", "illegal data address")


def test_invalid_addresses_are_refused(line, modbus):
    _, client = line(modbus)
    names = at(
        *["40000", "4001", "4000001", "465537", "465536@Float", "20001", "40001x", "40001.16"],
        *["00001.0", "00001@Word", "40001.0@Word", "40001@Boolean", "40001@String"],
    )
    assert client.read_all(names) == ["BadNodeIdUnknown"] * len(names)
    assert modbus.requests == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("unit=2", "SyntaxError"),
        ("[2]", "JSON object"),
        ('{"units": 2}', '"units" is none of unit'),
        ('{"unit": 256}', "0 to 255"),
        ('{"word_order": "big"}', "high-first or low-first"),
    ],
)
def test_bad_input_stops_all_traffic_and_says_why(home, serve, modbus, text, cause):
    home.channel("Line", "modbus-tcp", port=modbus.port, input=text)
    server, client = serve(home)
    assert client.read("Line.Device.40001") == "BadDeviceFailure"
    assert client.write("Line.Device.40001", 1) == "BadDeviceFailure"
    assert modbus.requests == []
    server.wait_for_log(cause)
