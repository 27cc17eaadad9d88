"""What is shipped. packaging/check-install runs the `anywhere` tests on what it has installed."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
from check_licences import is_allowed

from support.home import BINARY, CHECKOUT, Home, tagwright
from support.net import free_port


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def test_the_demo_runs_anywhere(tmp_path, serve):
    # A faulty file stops it once it has made its home, and before it takes its usual ports.
    home = Home(tmp_path / "tagwright-demo")
    faulty = home.write("config/channels/faulty.toml", "not TOML")
    assert tagwright("demo", cwd=tmp_path).returncode == 1
    faulty.unlink()
    port = re.compile(rb"(?<=port = )\d+|(?<=127\.0\.0\.1:)\d+")
    for file, content in home.files().items():
        if file.startswith("config/"):
            home.write(file, port.sub(lambda _: b"%d" % free_port(), content))
    _, client = serve(None, "demo", cwd=tmp_path)
    client.wait_for("Line1.PLC.Setpoint", 500)


def test_a_home_is_made_anywhere(tmp_path):
    for command in ("init", "check", "test"):
        assert tagwright(command, cwd=tmp_path).returncode == 0


def test_the_package_holds_each_file_that_the_build_reads_and_no_secret():
    listed = run("cargo", "package", "--list", "--locked", "--allow-dirty", cwd=CHECKOUT)
    packed = {CHECKOUT / name for name in listed.stdout.splitlines()}
    # Cargo lists them beside the binary, the embedded ones included.
    made_from = BINARY.with_suffix(".d").read_text().split(": ", 1)[1]
    needed = {
        Path(name.replace("\\ ", " ")).resolve() for name in re.findall(r"(?:\\ |\S)+", made_from)
    }
    assert CHECKOUT / "profiles/modbus-tcp.js" in needed
    assert needed - packed == set(), listed.stderr
    folders = {path.relative_to(CHECKOUT).parts[0] for path in packed}
    assert not folders & {"tests", "benches", "fuzz", "pki", "data", "projects"}


def test_cargo_install_from_git_needs_no_name_because_one_crate_has_a_binary():
    manifests = run("git", "ls-files", "*/Cargo.toml", cwd=CHECKOUT).stdout.splitlines()
    assert manifests, "git lists no nested crate, not even that of tests/interop"
    for manifest in (CHECKOUT / name for name in manifests):
        assert "[[bin]]" not in manifest.read_text()
        assert not (manifest.parent / "src/main.rs").exists()


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_the_systemd_unit_is_sound_and_hardened(tmp_path):
    unit = tmp_path / "tagwright.service"
    shipped = (CHECKOUT / "packaging" / unit.name).read_text()
    unit.write_text(shipped.replace("/usr/local/bin/tagwright", f'"{BINARY}"'))
    verified = run("systemd-analyze", "verify", unit)
    # A misspelt key is only a warning.
    assert (verified.returncode, unit.name in verified.stderr) == (0, False), verified.stderr
    rated = run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)
    assert rated.returncode == 0, rated.stdout


def test_the_systemd_unit_restarts_a_server_that_a_signal_has_ended_cleanly():
    assert "Restart=always" in (CHECKOUT / "packaging/tagwright.service").read_text().splitlines()


@pytest.mark.parametrize("shell", ["bash", "elvish", "fish", "powershell", "zsh"])
def test_each_shell_has_completions(shell):
    result = tagwright("completions", shell)
    assert (result.returncode, "password-stdin" in result.stdout) == (0, True)


def test_bash_completes_a_command():
    ask = "COMP_WORDS=(tagwright user pa) COMP_CWORD=2; _tagwright tagwright pa user"
    script = f"{tagwright('completions', 'bash').stdout}\n{ask}; echo ${{COMPREPLY[@]}}"
    assert run("bash", input=script).stdout == "passwd\n"


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("MIT/Apache-2.0", True),
        ("GPL-3.0-only OR MIT", True),
        ("(GPL-3.0-only OR MIT) AND ISC", True),
        ("(MIT OR ISC) AND GPL-3.0-only", False),
        ("", False),
    ],
)
def test_a_licence_is_judged_by_all_its_parts(expression, expected):
    assert is_allowed(expression) == expected
