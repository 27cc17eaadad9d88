"""`import` and `export` of tags and advanced tags as CSV."""

import csv
import io
import tomllib

import pytest

from support.home import tag

DEVICE = ("--device", "Sim.Device")

HEADING = (
    "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Scaling,Raw Low,Raw High,"
    "Scaled Low,Scaled High,Scaled Data Type,Clamp Low,Clamp High,Eng Units,Description,"
    "Negate Value"
)
TAGS = f"""{HEADING}
"Tank.Level","K0",Word,1,RO,250,Linear,0,27648,-0.5,120.25,Float,1,0,"°C","Größe, in €",0
"Row","K10 [4]",Long Array,1,R/W,100,,,,,,,,,,,
"""
SCALING = {"kind": "linear", "raw": [0, 27648], "scaled": [-0.5, 120.25], "type": "Float"}
EXPECTED = [
    {
        **tag("Tank.Level", "K0", "Word", read_only=True, scan_rate_ms=250),
        "scaling": SCALING | {"clamp_low": True},
        "units": "°C",
        "description": "Größe, in €",
    },
    tag("Row", "K10 [4]", "Long Array"),
]


def saved_with(delimiter, decimal_mark="."):
    rows = list(csv.reader(io.StringIO(TAGS)))
    rows[1][9:11] = [cell.replace(".", decimal_mark) for cell in rows[1][9:11]]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def saved_as_one_column():
    """As a spreadsheet that expects semicolons saves a file that it has not split."""
    text = io.StringIO()
    csv.writer(text, delimiter=";").writerows([line] for line in TAGS.splitlines())
    return text.getvalue()


WAYS_TO_SAVE = {
    "plain": TAGS.encode(),
    "byte-order mark": TAGS.encode("utf-8-sig"),
    "UTF-16 with tabs": saved_with("\t").encode("utf-16"),
    "Windows-1252": TAGS.encode("cp1252"),
    "decimal commas": saved_with(";", ",").encode(),
    "sep": ("sep=;\r\n" + saved_with(";")).encode(),
    "title and blank rows": f"Tags of line 1,,\n\n; a comment\n{TAGS},,,,\n\n".encode(),
    "open quote in a comment": TAGS.replace("\n", '\n; pipes,"5 inch\n', 1).encode(),
    "spaces after commas": TAGS.replace(',"', ', "').encode(),
    "one column": saved_as_one_column().encode(),
    "letter case": TAGS.replace(HEADING, HEADING.upper()).replace("Long A", "LONG a").encode(),
    "old Mac": TAGS.replace("\n", "\r").encode(),
}


@pytest.fixture
def bring(home, tmp_path):
    """`bring(content, *flags)` imports a CSV file into a home that has the device Sim.Device."""
    home.channel("Sim")

    def bring(content, *flags):
        file = tmp_path / "in.csv"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return home.command("import", file, *flags)

    return bring


def tags_of(home):
    return tomllib.loads(home.files()["config/channels/sim.toml"].decode())["device"][0]["tags"]


def advanced_of(home):
    return tomllib.loads(home.files()["config/advanced-tags.toml"].decode())


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_tag_file_reads_the_same_however_it_was_saved(home, bring, way):
    result = bring(WAYS_TO_SAVE[way], *DEVICE)
    assert result.returncode == 0, result.stdout + result.stderr
    assert tags_of(home) == EXPECTED


def test_a_faulty_row_is_named_by_its_line_and_the_others_come_in(home, bring):
    rows = 'A, K0 ,word\n\nB,K1,Wrod\n"C\nC",K2\na,K3\nD\nE,K4,Word,oops\n'
    result = bring("Tag Name,Address,Data Type\n" + rows, *DEVICE, "--group", "G")
    assert result.returncode == 1
    for words in ('line 4: "B": Data Type', "line 7: ", 'line 8: "D": Address', "line 9: "):
        assert words in result.stdout
    assert tags_of(home) == [tag("G.A", "K0", "Word"), {"name": "G.C\nC", "address": "K2"}]


def test_a_quote_that_is_not_closed_swallows_no_row(home, bring):
    result = bring('Tag Name,Address,Description\nA,K0,"5 inch\nB,K1,\n', *DEVICE)
    assert "line 2" in result.stderr
    assert tags_of(home) == []


def test_a_stray_byte_garbles_no_other_line(home, bring):
    assert "line 4" in bring(TAGS.encode() + b"Caf\xe9,K5\n", *DEVICE).stderr
    assert tags_of(home) == []


def test_a_blank_end_of_a_range_is_reported(bring):
    assert "line 2: Raw High is blank" in bring(TAGS.replace("27648", ""), *DEVICE).stdout


def test_a_range_without_width_is_refused_only_where_it_is_used(bring):
    flat = TAGS.replace("27648", "0")
    assert "Raw Low must differ from the high end" in bring(flat, *DEVICE).stdout
    assert bring(flat.replace("Linear", ""), *DEVICE).returncode == 0


def test_a_tag_is_replaced_only_when_asked_and_keeps_its_place(home, bring):
    home.channel("Sim", tags=[tag("A", "K0"), tag("B", "K1")])
    rows = "Tag Name,Address\na,K7\nC,K2\n"
    assert "--replace" in bring(rows, *DEVICE).stdout
    assert [entry["address"] for entry in tags_of(home)] == ["K0", "K1", "K2"]
    assert bring(rows, *DEVICE, "--replace").returncode == 0
    assert [entry["address"] for entry in tags_of(home)] == ["K7", "K1", "K2"]


def test_a_tag_file_needs_a_device_that_exists(bring):
    assert "--device" in bring(TAGS).stderr
    assert '"Sim.Absent"' in bring(TAGS, "--device", "Sim.Absent").stderr


def test_an_exported_cell_runs_no_formula_and_comes_back_as_it_was(home, bring, tmp_path):
    texts = ["=1+1", "+A", "-B", "@C", "'=D", "'E", " F ", "; G", 'say "H",\nI']
    tags = [{"name": f"-{n}", "address": "K0", "description": text} for n, text in enumerate(texts)]
    home.channel("Sim", tags=tags)
    assert home.command("export", tmp_path / "out.csv", *DEVICE).returncode == 0
    content = (tmp_path / "out.csv").read_bytes()
    heading, *rows = csv.reader(io.StringIO(content.decode(), newline=""))
    assert ",".join(heading) == HEADING
    assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]
    home.channel("Sim")
    assert bring(content, *DEVICE).returncode == 0
    assert tags_of(home) == tags


ADVANCED = """\
; Made by hand, in no order
ComplexTagElement
Complex Tag Reference,Tag Name,Insert By,Rate,Rate Units,Trigger Tag,Complete Tag
Batch,Sim.Device.K0,Trigger,1,seconds,Sim.Device.B0,
; DerivedTag
Name,Expression,Record Type,Rate,Rate Units
Sums.Next,"TAG (Sim.Device.K0)
+ 1",Derived Tag,50,milliseconds
Record Type,Name,Update By,Rate,Rate Units
Complex Tag,Batch,Rate,2,Minutes
MaximumTag,,,
Name,Input Tag,Run Tag,Enabled
Peak,Sim.Device.K0,Sim.Device.B0,0
"""


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_advanced_tags_come_into_a_group_and_run(home, bring, serve, delimiter):
    result = bring(ADVANCED.replace(",", delimiter), "--group", "Line")
    assert result.returncode == 0, result.stdout
    read = advanced_of(home)
    element = {"tag": "Sim.Device.K0", "trigger": "Sim.Device.B0"}
    assert read["complex"] == [{"name": "Line.Batch", "rate_ms": 120_000, "elements": [element]}]
    assert read["maximum"][0]["enabled"] is False
    serve(home)[1].wait_for("_AdvancedTags.Line.Sums.Next", 1)


def test_the_names_of_older_files_are_understood(home, bring):
    heading = (
        "Record Type,Name,Input Tag,Output Tag,Trigger Mode,Update Rate,Trigger Tag,Comparison"
    )
    row = "Link Tag,L,A.B.I,A.B.O,On Value,200,A.B.T,Tag != Value,1"
    assert "On Value" in bring(f"{heading},Value\n{row}\n").stdout
    [link] = advanced_of(home)["link"]
    assert (link["mode"], link["rate_ms"]) == ("on-interval", 200)
    trigger = {"when": "while-true", "tag": "A.B.T", "comparison": "!=", "value": 1}
    assert link["trigger"] == trigger | {"scan_rate_ms": 200}


def test_what_kepware_corrects_is_corrected_with_its_line(home, bring):
    result = bring(
        "Record Type,Name,Source,Data Type,Maximum Value,Run Tag\n"
        "Oracle Cumulative Tag,C,A.B.C,Byte,300,\n"
        "Average Tag,A,A.B.C,Word,,A.B.R\n"
        "Record Type,Name,Expression,Run By,Rate,Rate Units\n"
        "Derived Tag,D,1,Sometimes,50,days\n"
        "Record Type,Name,Input Tag,Output Tag,Link Mode,Link Rate,Trigger Link Mode\n"
        "Link Tag,L,A.B.I,A.B.O,Now,5,Never\n"
    )
    assert result.returncode == 0
    lines = [line.split()[1] for line in result.stdout.splitlines() if "is set to" in line]
    assert lines == ["2:", "3:", "5:", "5:", "7:", "7:", "7:"]
    read = advanced_of(home)
    assert read["cumulative"] == [{"name": "C", "source": "A.B.C", "type": "Byte"}]
    assert read["derived"][0]["rate_ms"] == 49 * 86_400_000
    assert read["link"] == [{"name": "L", "input": "A.B.I", "output": "A.B.O", "rate_ms": 50}]


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_kepware_does_not_double_the_quotes_in_a_cell(home, bring, delimiter):
    rows = (
        f"{HEADING}\r\n"
        '"Pump","K1",Word,1,R/W,100,,,,,,,,,,"Say "on"| or nothing",\r\n'
        '"Bore","K2",Word,1,R/W,100,Linear,0,50,0,2,Double,0,0,""","Inside",1\r\n'
    )
    assert bring(rows.replace(",", delimiter).replace("|", delimiter), *DEVICE).returncode == 0
    pump, bore = tags_of(home)
    assert pump["description"] == f'Say "on"{delimiter} or nothing'
    assert (bore["units"], bore["description"], bore["scaling"]["negate"]) == ('"', "Inside", True)


def test_a_row_whose_path_is_too_deep_in_the_group_is_left_out(home, bring):
    result = bring("Tag Name,Address\nA.B,K0\nC,K1\n", *DEVICE, "--group", ".".join("g" * 63))
    assert "line 2: " in result.stdout
    assert [entry["address"] for entry in tags_of(home)] == ["K1"]
