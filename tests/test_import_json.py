"""`import` and `export` of whole projects."""

import json

import pytest

from support.api import (
    DATA_TYPE,
    DESCRIPTION,
    DRIVER,
    NAME,
    PROFILE_ID,
    SCRIPT,
    names,
    simulator_json,
    tag_json,
)
from support.home import CHECKOUT, Home, tag
from support.net import LOOPBACK
from support.profiles import ASKING, shout

AN_ID = "0D4C9A66-5B1E-4F0A-8C3D-7E2B6A9F1C45"


@pytest.fixture
def bring(home, tmp_path):
    """`bring(project, *flags)` imports a project, saved as Kepware saves it."""

    def bring(project, *flags):
        file = tmp_path / "project.json"
        file.write_text(json.dumps({"project": project}, indent="\t"), encoding="utf-8-sig")
        return home.command("import", file, *flags)

    return bring


def exported(home):
    return home.export()["project"]


def test_a_project_comes_into_a_running_home_and_reads_good(home, bring, serve, fake_device):
    _, client = serve(home)
    device = {
        NAME: "D",
        "universal_device.DEVICE_IP_ADDRESS": LOOPBACK,
        "universal_device.DEVICE_PORT_NUMBER": fake_device(shout).port,
        "servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS": 20_000,
        "tag_groups": [{NAME: "G", "tags": [tag_json("T", "abc", **{DATA_TYPE: 0})]}],
    }
    line = {NAME: "Line", DRIVER: "Universal Device", PROFILE_ID: AN_ID, "devices": [device]}
    result = bring(
        {
            "channels": [line, simulator_json("Sim", [tag_json("A", "K0 [2]", **{DATA_TYPE: 25})])],
            "aliases": [{NAME: "Short", "servermain.ALIAS_MAPPED_TO": "Line.D.G"}],
            "_profile_library": {"profiles": [{NAME: "Ask", PROFILE_ID: AN_ID, SCRIPT: ASKING}]},
        }
    )
    assert result.returncode == 0, result.stderr
    assert "2 channels, 2 devices, 1 tag group, 2 tags, 1 alias, 1 profile" in result.stdout
    assert "guessed that universal_device.DEVICE_IP_ADDRESS" in result.stdout
    client.wait_for("Short.T", "ABC")
    assert client.read("Sim.Device.A") == [0, 0]


def test_what_this_server_lacks_is_named_and_the_rest_comes_in(home, bring):
    other = {NAME: "Press", DRIVER: "Siemens TCP/IP Ethernet", "devices": [{NAME: "S7"}]}
    result = bring(
        {
            "channels": [other, simulator_json("Sim")],
            "_datalogger": [{NAME: "_DataLogger", "log_groups": [{NAME: "Hourly"}]}],
            "_advancedtags": {NAME: "_AdvancedTags", "common.ALLTYPES_HASHED_LEGACY_BLOB": [1, 2]},
        }
    )
    assert result.returncode == 0
    left_out = result.stdout.partition("Left out:")[2]
    for words in ("Press", "S7", "Siemens", "Hourly", "export them from Kepware as CSV"):
        assert words in left_out
    assert names(exported(home)["channels"]) == ["Sim"]


def test_a_value_is_corrected_or_its_tag_is_left_out(home, bring):
    tags = [
        tag_json("Fast", **{"servermain.TAG_SCAN_RATE_MILLISECONDS": 1, DESCRIPTION: "x" * 300}),
        tag_json("Odd", **{DATA_TYPE: 99}),
    ]
    result = bring({"channels": [simulator_json("Sim", tags)]})
    assert result.returncode == 1
    corrected, _, left_out = result.stdout.partition("Left out:")
    assert "is set to 10 ms" in corrected
    assert "is cut to 255" in corrected
    assert 'tag "Sim.Device.Odd"' in left_out
    assert names(exported(home)["channels"][0]["devices"][0]["tags"]) == ["Fast"]


def test_a_link_with_a_property_that_is_not_understood_comes_in_disabled(home, bring):
    ends = {"advanced_tags.LINK_INPUT_TAG": "A.B.C", "advanced_tags.LINK_OUTPUT_TAG": "A.B.D"}
    link = {NAME: "L", "advanced_tags.SOME_CONDITION": 1, **ends}
    assert "disabled" in bring({"_advancedtags": {"link_tags": [link]}}).stdout
    assert exported(home)["_advancedtags"]["link_tags"][0]["advanced_tags.ENABLED"] is False


def test_each_advanced_tag_with_a_property_that_is_not_understood_is_named(bring):
    derived = {NAME: "D", "advanced_tags.DERIVED_EXPRESSION": "1", "advanced_tags.SOME_RATE": 5}
    batch = {NAME: "C", "some_elements": [{NAME: "E"}]}
    result = bring({"_advancedtags": [{"derived_tags": [derived], "complex_tags": [batch]}]})
    assert '"_AdvancedTags.D": advanced_tags.SOME_RATE cannot be understood' in result.stdout
    assert '"_AdvancedTags.C": some_elements cannot be understood' in result.stdout


def test_advanced_tags_that_are_disabled_as_a_whole_do_not_start(home, bring):
    enabled = "advanced_tags.ENABLED"
    root = {enabled: False, "complex_tags": [{NAME: "C"}], "advanced_tag_groups": [{NAME: "G"}]}
    assert "disabled as a whole" in bring({"_advancedtags": root}).stdout
    root = exported(home)["_advancedtags"]
    assert root["complex_tags"][0][enabled] is False
    assert root["advanced_tag_groups"][0][enabled] is False


def test_half_a_network_address_does_not_cost_a_device_its_folder(home, bring):
    theirs = {"IP_ADDRESS": "", "PORT_NUMBER": 502, "FILE_PATH": "drop", "PROFILE_INPUTS": "7"}
    device = {NAME: "D"} | {f"universal_device.DEVICE_{key}": it for key, it in theirs.items()}
    result = bring({"channels": [{NAME: "C", DRIVER: "Universal Device", "devices": [device]}]})
    assert "set `port` yourself" in result.stdout
    [device] = exported(home)["channels"][0]["devices"]
    ours = [device[f"universal_device.DEVICE_{key}"] for key in ("PORT", "BASE_PATH", "INPUT")]
    assert ours == [0, "drop", "7"]


def test_nothing_is_replaced_unasked_and_a_dry_run_changes_nothing(home, bring):
    home.channel("Sim", tags=[tag("Old", "K0")])
    home.channel("Other")
    before, project = home.files(), {"channels": [simulator_json("SIM", [tag_json("New")])]}

    refused = bring(project)
    assert refused.returncode == 1
    assert "--replace" in refused.stdout
    rehearsed = bring(project, "--replace", "--dry-run")
    assert "1 channel" in rehearsed.stdout
    assert home.files() == before
    assert not (home.path / "projects").exists()

    assert bring(project, "--replace").returncode == 0
    _, sim = exported(home)["channels"]
    assert names(sim["devices"][0]["tags"]) == ["New"]
    assert bring(project).returncode == 0


def test_what_an_import_replaces_comes_back_from_its_backup(home, bring):
    home.channel("Sim", tags=[tag("Old", "K0")])
    bring({"channels": [simulator_json("Added")]}, "--replace")
    before = exported(home)
    result = bring({"channels": [simulator_json("Sim", [tag_json("New")])]}, "--replace")
    [backup] = home.path.glob("projects/backups/*")
    assert backup.name in result.stdout
    assert exported(home) != before
    assert home.command("import", backup, "--replace").returncode == 0
    assert exported(home) == before


def test_nothing_is_replaced_if_no_backup_can_be_made(home, bring):
    home.channel("Sim", tags=[tag("Old", "K0")])
    home.write("projects", "a file in the folder's place")
    before = home.files()
    result = bring({"channels": [simulator_json("Sim")]}, "--replace")
    assert result.returncode == 1
    assert "projects/backups" in result.stderr
    assert home.files() == before


def test_the_demo_is_the_same_after_an_export_and_an_import(home, tmp_path):
    demo, file = Home(CHECKOUT), tmp_path / "demo.JSON"
    assert demo.command("export", file).returncode == 0
    assert home.command("import", file).returncode == 0
    assert exported(home) == exported(demo)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\x01\x00\x00\x00\xa3\x00Kepware", "as JSON"),
        (b'<?xml version="1.0"?>', "as JSON"),
        (b'{"project": {\n"channels": [}}', "line 2"),
        (b'{"channels": []}', '"project"'),
        (b"", "is empty"),
    ],
)
def test_a_file_that_is_no_project_is_refused_with_the_cause(home, tmp_path, content, words):
    (tmp_path / "plant.opf").write_bytes(content)
    result = home.command("import", tmp_path / "plant.opf")
    assert result.returncode == 1
    assert "plant.opf" in result.stderr
    assert words in result.stderr


def test_a_profile_without_its_script_replaces_nothing(home, bring):
    script = home.profile("Mine", "// mine")
    result = bring({"_profile_library": {"profiles": [{NAME: "Mine"}]}}, "--replace")
    assert result.returncode == 1
    assert "copy the script" in result.stdout + result.stderr
    assert script.read_text() == "// mine"


def test_a_link_of_a_disabled_group_does_not_come_into_a_running_group(home, bring):
    file = home.write("config/advanced-tags.toml", '[[group]]\nname = "Spare"\n')
    link = {
        NAME: "Push",
        "advanced_tags.LINK_INPUT_TAG": "A.B.In",
        "advanced_tags.LINK_OUTPUT_TAG": "A.B.Out",
    }
    group = {NAME: "Spare", "advanced_tags.ENABLED": False, "link_tags": [link]}
    project = {"_advancedtags": {"advanced_tag_groups": [group]}}
    assert bring(project).returncode == 1
    assert "Push" not in file.read_text()
    assert bring(project, "--replace").returncode == 0
    assert "Push" in file.read_text()
    assert "enabled = false" in file.read_text()


@pytest.mark.parametrize("blank", [{"servermain.TAG_SCALING_RAW_HIGH": None}, {}])
def test_an_end_of_a_range_that_takes_its_default_is_reported(bring, blank):
    ends = {"TYPE": 1, "RAW_LOW": 0, "SCALED_LOW": 0, "SCALED_HIGH": 10}
    scaling = {f"servermain.TAG_SCALING_{name}": value for name, value in ends.items()}
    tags = [tag_json("Scaled", **scaling, **blank), tag_json("Plain", **blank)]
    report = bring({"channels": [simulator_json("Sim", tags)]}).stdout
    assert [line.strip() for line in report.splitlines() if "blank" in line] == [
        'tag "Sim.Device.Scaled": servermain.TAG_SCALING_RAW_HIGH is blank, and is set to 1000'
    ]


def test_a_triggers_value_that_takes_its_default_is_reported(bring):
    keys = {"INPUT_TAG": "A.B.In", "OUTPUT_TAG": "A.B.Out", "TRIGGER_TAG": "A.B.Go"}
    keys |= {"TRIGGER_TYPE": 1, "COMPARISON_VALUE": None}
    link = {NAME: "Copy"} | {f"advanced_tags.LINK_{name}": value for name, value in keys.items()}
    report = bring({"_advancedtags": {"link_tags": [link]}}).stdout
    assert "LINK_COMPARISON_VALUE is blank, and is set to 0" in report


def test_an_error_in_one_object_costs_no_other(home, bring):
    group = {NAME: "g", "tags": [tag_json("TooDeep")]}
    advanced = {NAME: "g", "derived_tags": [{NAME: "Sum", "advanced_tags.DERIVED_EXPRESSION": "1"}]}
    for _ in range(63):
        group = {NAME: "g", "tag_groups": [group]}
        advanced = {NAME: "g", "advanced_tag_groups": [advanced]}
    channel = simulator_json("Sim", [tag_json("Level"), tag_json("x" * 257)], tag_groups=[group])
    result = bring(
        {
            "servermain.PROJECT_TITLE": ["not", "text"],
            "channels": [channel],
            "_advancedtags": {"advanced_tag_groups": [advanced]},
        }
    )
    assert "4 left out" in result.stderr, result.stdout
    assert result.stdout.count("at most 64 parts") == 2
    assert names(exported(home)["channels"][0]["devices"][0]["tags"]) == ["Level"]
