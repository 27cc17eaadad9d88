"""The property table, as `check` and the console's forms use it."""

import pytest

from support.api import ADMIN
from support.rest import Rest

CHANNEL = 'name = "Line"\nprofile = "{}"\n[[device]]\nname = "PLC"\n{}\n'
TAG = 'simulated = true\ntags = [{{ name = "T", address = "40001", {} }}]'
LINK = 'link = [{{ name = "L", input = "{0}", output = "{0}", enabled = false, {1} }}]'


@pytest.mark.parametrize(
    ("profile", "keys", "key"),
    [
        ("modbus-tcp", 'host = "127.0.0.1"\nport = "5020"', "port"),
        ("modbus-tcp", 'host = "127.0.0.1:5020"\nport = 5020', "host"),
        ("modbus-tcp", 'host = "127.0.0.1"', "port"),
        ("modbus-tcp", 'simulated = "true"', "simulated"),
        ("csv-drop-folder", "base_path = 5", "base_path"),
        ("modbus-tcp", TAG.format('scaling = { kind = "non" }'), "kind"),
    ],
)
def test_an_invalid_value_of_a_device_is_one_error(home, profile, keys, key):
    home.profile(profile)
    home.write("config/channels/line.toml", CHANNEL.format(profile, keys))
    [error] = errors_of(home)
    assert f"`{key}`" in error


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (LINK.format("A.B.C", 'trigger = { when = "alway" }'), "when"),
        (
            'cumulative = [{ name = "C", source = "A.B.C", enabled = false,'
            ' type = "DWrod", maximum = 100000 }]',
            "type",
        ),
    ],
)
def test_an_invalid_value_of_an_advanced_tag_is_one_error(home, text, key):
    home.write("config/advanced-tags.toml", text)
    [error] = errors_of(home)
    assert f"`{key}`" in error


def test_a_device_that_lacks_its_address_is_still_told_so(home):
    home.profile("modbus-tcp")
    home.write("config/channels/line.toml", CHANNEL.format("modbus-tcp", "enabled = 1"))
    assert sum("needs `host` and `port`" in error for error in errors_of(home)) == 1


def errors_of(home):
    result = home.command("check")
    assert result.returncode == 1
    return [line for line in (result.stdout + result.stderr).splitlines() if "config/" in line]


def test_the_forms_offer_what_the_api_defines(home, serve):
    home.user(ADMIN[0], "admin", ADMIN[1])
    rest = Rest(serve(home)[0])
    forms = {form["collection"]: form["fields"] for form in rest.get("forms")["forms"]}
    hidden = {"servermain.DEVICE_ID_STRING", "simulator.DEVICE_ITEM_PERSISTENCE"}
    for driver in ["Simulator", "Universal Device"]:
        for collection in ["channels", "devices"]:
            route = f"/config/v1/doc/drivers/{driver.replace(' ', '%20')}/{collection}"
            defined = rest.get(route)["property_definitions"]
            writable = {one["symbolic_name"] for one in defined if not one["read_only"]}
            offered = {
                field["name"]
                for field in forms[collection]
                if field["driver"] in (None, driver) and field["input"] != "driver"
            }
            assert offered == writable - hidden
