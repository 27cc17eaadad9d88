"""`tagwright test`, as a profile's author uses it."""

import re

from support.home import CHECKOUT, Home


def example(language, start):
    """The manual's first example in that language that starts so."""
    page = (CHECKOUT / "docs/guide-profile.md").read_text()
    return re.search(rf"```{language}\n({re.escape(start)}.*?)```", page, re.S).group(1)


def test_the_manuals_first_profile_passes_its_tests_and_fails_them_once_broken(home):
    script = example("js", "// @ts-check")
    home.profile("thermostat", script)
    home.write("profiles/thermostat.test.toml", example("toml", "[[case]]"))
    home.write("config/channels/room.toml", example("toml", 'name = "Room"'))
    assert home.command("check").returncode == 0
    result = home.command("test", "--split")
    assert (result.returncode, result.stdout.splitlines()[-1]) == (0, "2 passed, 0 failed")

    home.profile("thermostat", script.replace("{ address, value }", "{ address, value: 0 }"))
    result = home.command("test", "thermostat")
    assert (result.returncode, result.stderr) == (1, "1 passed, 1 failed\n")
    assert "thermostat.test.toml:7: TEMP has another result" in result.stdout
    assert "expected  21.5 Good\n  actual    0 Good" in result.stdout
    assert re.search(r"thermostat\.js:\d+, onData", result.stdout)


def test_a_failed_write_that_no_step_checks_is_warned_of_and_fails_no_case(home):
    home.profile("thermostat", example("js", "// @ts-check"))
    checked = example("toml", "[[case]]")
    home.write("profiles/thermostat.test.toml", checked)
    assert "warning" not in home.command("test").stdout

    check = '{ tag = "SET", status = "BadDeviceFailure" }'
    home.write("profiles/thermostat.test.toml", checked.replace(f"{check},", ""))
    result = home.command("test", "--split")
    (warning,) = [line for line in result.stdout.splitlines() if "warning" in line]
    assert result.returncode == 0
    assert warning.endswith(f"add {check}")


def test_a_new_home_comes_with_passing_tests_for_each_profile(tmp_path):
    home = Home(tmp_path)
    home.command("init")
    result = home.command("test", "--split")
    assert result.returncode == 0, result.stdout
    assert result.stdout.count(".test.toml") == len(list(home.path.glob("profiles/*.js")))


def test_a_folder_or_a_profile_without_tests_is_no_success(home):
    home.profile("modbus-tcp")
    for arguments in [(), ("modbus-tcp",)]:
        result = home.command("test", *arguments)
        assert result.returncode == 1
        assert "holds no tests" in result.stderr
