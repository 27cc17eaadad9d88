"""The Configuration API, driven by PTC's own client."""

import datetime
import uuid

import pytest
from kepconfig import adv_tags
from kepconfig.connectivity import channel, device, tag
from kepconfig.connectivity.udd import profile
from kepconfig.error import KepHTTPError
from kepconfig.structures import Filter, FilterFieldEnum, FilterModifierEnum

from support.api import (
    ADDRESS,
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
from support.net import LOOPBACK


@pytest.fixture
def served(home, administer):
    home.channel("Sim", tags=[{"name": "Level", "address": "K0"}])
    server, api = administer(home)
    return server, api.kepconfig()


@pytest.fixture
def kep(served):
    return served[1]


@pytest.fixture
def client(served, connect):
    return connect(served[0])


def refusal(call, *arguments, **options):
    with pytest.raises(KepHTTPError) as raised:
        call(*arguments, **options)
    assert raised.value.payload["code"] == raised.value.code
    return raised.value.payload


def finished(kep, job):
    assert job.code == 202
    status = kep.service_status(job)
    assert status.complete
    return status.message


def test_a_channel_is_built_changed_and_removed_while_a_client_reads_it(kep, client):
    assert channel.add_channel(kep, {NAME: "Line", DRIVER: "Simulator"})
    assert device.add_device(kep, "Line", {NAME: "PLC", DRIVER: "Simulator"})
    assert tag.add_tag_group(kep, "Line.PLC", {NAME: "Tank", DESCRIPTION: "The big one"})
    assert tag.add_tag_group(kep, "Line.PLC.Tank", {NAME: "Inlet"})
    assert tag.add_tag(kep, "Line.PLC.Tank.Inlet", tag_json("Flow", "K5", **{DATA_TYPE: 5}))
    assert client.write("Line.PLC.Tank.Inlet.Flow", 7) == "Good"

    assert tag.modify_tag(kep, "Line.PLC.Tank.Inlet.Flow", {NAME: "Rate"})
    assert tag.modify_tag_group(kep, "Line.PLC.Tank", {NAME: "Vat"})
    assert client.read("Line.PLC.Vat.Inlet.Rate") == 7
    assert device.modify_device(kep, "Line.PLC", {NAME: "CPU"})
    assert channel.modify_channel(kep, {NAME: "Row"}, channel="Line")
    [vat] = channel.get_channel_structure(kep, "Row")["device"][0]["tag_groups"]
    assert (vat[NAME], vat[DESCRIPTION]) == ("Vat", "The big one")
    assert vat["tag_groups"][0]["tags"][0][ADDRESS] == "K5"

    assert tag.del_tag(kep, "Row.CPU.Vat.Inlet.Rate")
    assert client.read("Row.CPU.Vat.Inlet.Rate") == "BadNodeIdUnknown"
    assert tag.del_tag_group(kep, "Row.CPU.Vat")
    assert tag.get_all_tag_groups(kep, "Row.CPU") == []
    assert device.del_device(kep, "Row.CPU")
    assert channel.del_channel(kep, "Row")
    assert names(channel.get_all_channels(kep)) == ["Sim"]
    assert refusal(channel.get_channel, kep, "Row")["code"] == 404


def test_names_may_hold_what_a_url_or_a_file_name_cannot(kep, client):
    odd = "a:/?#[]@!$&'()*+,;= %41\\ü"
    assert channel.add_channel(kep, simulator_json(odd, [tag_json(odd)]))
    assert tag.get_tag(kep, f"{odd.upper()}.device.{odd}")[NAME] == odd
    assert client.read(f"{odd}.Device.{odd}") == 0


def test_the_good_entries_of_a_list_are_kept(kep):
    tags = [tag_json("A"), tag_json("level"), {NAME: "NoAddress"}, tag_json("_B"), tag_json("C")]
    errors = tag.add_tag(kep, "Sim.Device", tags)
    assert [error["property"] for error in errors] == [NAME, ADDRESS, NAME]
    assert names(tag.get_all_tags(kep, "Sim.Device")) == ["Level", "A", "C"]


def test_a_profile_made_from_a_name_alone_talks_to_a_device(kep, client, fake_device):
    def shout(peer):
        while True:
            peer.send(peer.read_line().upper().strip() + b"\n")

    assert profile.add_profile(kep, {NAME: "New one"})
    made = profile.get_profile(kep, "New one")
    settings = {
        "universal_device.DEVICE_HOST": LOOPBACK,
        "universal_device.DEVICE_PORT": fake_device(shout).port,
        "servermain.DEVICE_REQUEST_TIMEOUT_MILLISECONDS": 20_000,
    }
    line = {NAME: "Line", DRIVER: "Universal Device", PROFILE_ID: made[PROFILE_ID]}
    assert channel.add_channel(kep, line)
    assert device.add_device(kep, "Line", {NAME: "D", "tags": [tag_json("T", "abc")], **settings})
    assert client.read("Line.D.T") == "ABC"

    louder = made[SCRIPT].replace(".trim()", '.trim() + "!"')
    assert profile.modify_profile(kep, {NAME: "Re/named", SCRIPT: louder}, "New one")
    assert client.read("Line.D.T") == "ABC!"
    [renamed] = profile.get_all_profiles(kep)
    assert (renamed[NAME], renamed[PROFILE_ID]) == ("Re/named", made[PROFILE_ID])
    assert channel.get_channel(kep, "Line")[PROFILE_ID] == made[PROFILE_ID]

    assert profile.del_profile(kep, "Re%2Fnamed")
    assert client.read("Line.D.T") == "BadConfigurationError"


def test_a_profile_keeps_the_id_that_it_is_given_and_shares_it_with_none(kep):
    given = {NAME: "P", PROFILE_ID: str(uuid.UUID(int=7)), DESCRIPTION: "Mine", SCRIPT: "// é\r\n"}
    assert profile.add_profile(kep, given)
    assert given.items() <= profile.get_profile(kep, "p").items()
    assert refusal(profile.add_profile, kep, given | {NAME: "Q"})["property"] == PROFILE_ID


SOURCE, RUN = "Sim.Device.Level", {"advanced_tags.RUN_TAG": "Sim.Device.K9"}
ADVANCED = [
    (adv_tags.average_tags, "average", {"advanced_tags.AVERAGE_TAG": SOURCE} | RUN),
    (adv_tags.min_tags, "minimum", {"advanced_tags.MINIMUM_TAG": SOURCE} | RUN),
    (adv_tags.max_tags, "maximum", {"advanced_tags.MAXIMUM_TAG": SOURCE} | RUN),
    (adv_tags.cumulative_tags, "cumulative", {"advanced_tags.CUMULATIVE_TAG": SOURCE}),
    (adv_tags.derived_tags, "derived", {"advanced_tags.DERIVED_EXPRESSION": "1"}),
    (adv_tags.complex_tags, "complex", {"advanced_tags.DATATYPE": 0}),
    (
        adv_tags.link_tags,
        "link",
        {"advanced_tags.LINK_INPUT_TAG": SOURCE, "advanced_tags.LINK_OUTPUT_TAG": "Sim.Device.K1"},
    ),
]


def test_each_kind_of_advanced_tag_is_kept_in_nested_groups(kep):
    groups, path = adv_tags.adv_tag_group, "_advancedtags"
    for name in "ABC":
        assert groups.add_tag_group(kep, path, {NAME: name})
        path += f".{name}"
    for module, kind, properties in ADVANCED:
        add, modify, get, remove = (
            getattr(module, f"{verb}_{kind}_tag") for verb in ("add", "modify", "get", "del")
        )
        assert add(kep, path, [{NAME: "T", **properties}])
        assert modify(kep, f"{path}.T", {"advanced_tags.ENABLED": False})
        shown = get(kep, f"{path}.T")
        assert (properties | {NAME: "T", "advanced_tags.ENABLED": False}).items() <= shown.items()
        assert getattr(module, f"get_all_{kind}_tags")(kep, path) == [shown]
        assert remove(kep, f"{path}.T")
    assert groups.modify_tag_group(kep, "_advancedtags.A.B", {DESCRIPTION: "Middle"})
    assert groups.get_tag_group(kep, "_advancedtags.A.B")[DESCRIPTION] == "Middle"
    assert groups.del_tag_group(kep, "_advancedtags.A")
    assert groups.get_all_tag_groups(kep, "_advancedtags") == []


def test_a_derived_tag_computes_as_soon_as_it_is_added(kep, client):
    client.write(SOURCE, 21)
    add, expression = adv_tags.derived_tags.add_derived_tag, "advanced_tags.DERIVED_EXPRESSION"
    assert add(kep, "_advancedtags", {NAME: "Twice", expression: f"TAG({SOURCE}) * 2"})
    client.wait_for("_AdvancedTags.Twice", 42)
    faulty = refusal(add, kep, "_advancedtags", {NAME: "Faulty", expression: "1 +"})
    assert faulty["property"] == expression


def test_the_project_has_a_title_and_the_server_a_name(kep, client):
    assert kep.modify_project_properties({"servermain.PROJECT_TITLE": "Plant 7"})
    assert kep.get_project_properties()["servermain.PROJECT_TITLE"] == "Plant 7"
    client.wait_for("_System._ProjectTitle", "Plant 7")
    assert kep.get_status()[0]["Healthy"]
    assert kep.get_info()["product_name"] == "Tagwright"


def test_a_project_is_saved_emptied_and_loaded_again(kep, client):
    whole = kep.export_project_configuration()
    assert finished(kep, kep.save_project("weekly\\plant.opf", job_ttl=60)) == ""
    assert finished(kep, kep.backup_project()) == ""
    assert len(kep.get_project_backup_info()) == 1

    for restore in (
        lambda: kep.load_project("weekly\\plant.opf"),
        lambda: kep.import_project_configuration(whole),
    ):
        assert finished(kep, kep.import_empty_project()) == ""
        assert client.read(SOURCE) == "BadNodeIdUnknown"
        assert finished(kep, restore()) == ""
        assert kep.export_project_configuration() == whole
        assert client.read(SOURCE) == 0


def test_a_saved_project_stays_in_its_folder_and_takes_no_password(kep):
    for name in ("../config/server.toml", "/plant.json", "C:\\plant.json", ""):
        assert refusal(kep.save_project, name)["property"] == "servermain.PROJECT_FILENAME"
    assert "password" in refusal(kep.save_project, "plant.sopf", "secret")["message"]
    assert "absent.json" in finished(kep, kep.load_project("absent.json"))


def test_reinitializing_restarts_the_channels_and_keeps_the_client(kep, client):
    client.write(SOURCE, 5)
    assert finished(kep, kep.reinitialize()) == ""
    assert client.read(SOURCE) == 0


def test_the_logs_are_filtered_by_time_kind_and_field(kep):
    before = datetime.datetime.now(datetime.UTC)
    assert tag.add_tag(kep, "Sim.Device", tag_json("Odd", "no such address"))
    assert tag.del_tag(kep, "Sim.Device.Odd")

    [error] = kep.get_event_log(start=before, options={"event": "Error"})
    assert error.keys() == {"timestamp", "event", "source", "message"}
    assert "no such address" in error["message"]
    assert kep.get_event_log(end=datetime.datetime(2001, 1, 1)) == []
    assert len(kep.get_event_log(limit=1)) == 1

    changes = [(e["user"], e["action"], e["response"]) for e in kep.get_transaction_log()]
    assert changes == [("admin", "POST", 201), ("admin", "DELETE", 200)]
    no_post = Filter(FilterFieldEnum.ACTION, FilterModifierEnum.NOTEQUAL, "POST")
    later = Filter(FilterFieldEnum.ID, FilterModifierEnum.GREATERTHAN, "1")
    for only_the_second in (no_post, later):
        [removal] = kep.get_audit_log(filters=[only_the_second])
        assert removal["endpoint"].endswith("/tags/Odd")
