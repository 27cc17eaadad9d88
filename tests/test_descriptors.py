"""A server without a descriptor to spare waits, says so, and goes on once it has some."""

import contextlib
import resource
import sys
import time
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from support.api import Api
from support.credentials import PASSWORD, add_user, issue
from support.demo import demo_on_free_ports
from support.fakes import Peer
from support.home import tag
from support.net import free_port
from support.profiles import ASKING, shout
from support.secure_plant import SETPOINT, attempt, connected, make_secure, secure_client
from support.waiting import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit and /proc")


@contextlib.contextmanager
def starved(server, spare=0):
    """What it has open stays open."""
    pid, kind = server.process.pid, resource.RLIMIT_NOFILE
    limits = resource.prlimit(pid, kind)
    used = {int(entry.name) for entry in Path(f"/proc/{pid}/fd").iterdir()}
    free = [number for number in range(len(used) + spare + 1) if number not in used]
    resource.prlimit(pid, kind, (free[spare] if spare else 0, limits[1]))
    try:
        yield
    finally:
        resource.prlimit(pid, kind, limits)


def assert_rests(server):
    """A thread that spins is always ready to run, however little of a busy machine it gets."""
    looks = 50
    running = {}
    for _ in range(looks):
        for thread in Path(f"/proc/{server.process.pid}/task").iterdir():
            with contextlib.suppress(OSError):
                is_running = (thread / "stat").read_text().rpartition(") ")[2].startswith("R")
                running[thread.name] = running.get(thread.name, 0) + is_running
        time.sleep(0.02)
    assert max(running.values()) < 0.9 * looks


def test_listeners_and_connections_wait_for_descriptors(home, serve, connect, fake_device):
    home.profile("asking", ASKING)
    home.profile("called", ASKING.replace('"Client"', '"Server"'))
    port = free_port()
    home.channel("Called", "called", port=port)
    home.channel("Calling", "asking", port=fake_device(shout).port)
    server, client = serve(home)
    assert client.read("Called.Device.a") == "BadNotConnected"  # So it is listening.
    with contextlib.ExitStack() as stack:
        with starved(server):
            watch = client.watch("Calling.Device.a")
            device = stack.enter_context(Peer.dial(port))
            browser = stack.enter_context(Peer.dial(urlsplit(server.http_url).port))
            stack.enter_context(Peer.dial(urlsplit(server.url).port))
            for kind in ["Device", "HTTP", "OPC UA"]:
                server.wait_for_log(f"{kind} connections cannot be accepted", "open files")
            server.wait_for_log("Calling.Device", "Too many open files")
            watch.wait_for("Calling.Device.a", "BadNotConnected")
            assert_rests(server)

        watch.wait_for("Calling.Device.a", "A")
        browser.send(b"GET / HTTP/1.0\r\n\r\n")
        assert browser.read_line().startswith(b"HTTP/")
        connect(server).watch("Called.Device.a")
        assert device.read_line() == b"a"
    assert len(server.final_log_lines("cannot be accepted")) == 3


def test_a_channel_that_could_not_start_is_started_later(home, serve):
    home.channel("First", tags=[tag("Tag", "K0")])
    server, client = serve(home)
    # Enough to read the files, but not for a device.
    with starved(server, spare=2):
        home.channel("Second", tags=[tag("Tag", "K0")])
        server.wait_for_log("second.toml", "the device cannot start")
    client.wait_for("Second.Device.Tag", 0)
    server.wait_for_log("Second: the channel runs again")


def test_a_saved_memory_is_not_taken_for_damaged(home, serve):
    server, client = serve(home)
    # With one of these, the descriptors last for the device's thread but not for its file.
    for spare in range(2, 7):
        name = f"Spare{spare}"
        with starved(server, spare):
            home.channel(name, tags=[tag("Tag", "K0")], persist=True)
            wait_until(
                lambda name=name: (
                    server.log_lines(f"{name.lower()}.toml")
                    or client.read(f"{name}.Device.Tag") == 0
                ),
                "the channel to be tried",
            )
        client.wait_for(f"{name}.Device.Tag", 0)
    assert not server.final_log_lines("delete it")


def test_an_edit_waits_for_descriptors_and_the_log_names_them_as_the_cure(home, serve):
    server, client = serve(home)
    for spare, words in enumerate(["cannot be locked", "journal.json"]):
        with starved(server, spare):
            home.channel(f"Spare{spare}", tags=[tag("Tag", "K0")])
            server.wait_for_log(words, "check the limit on open files")
        client.wait_for(f"Spare{spare}.Device.Tag", 0)
    assert not server.final_log_lines("delete it") + server.log_lines("keep it on a disk")


def test_a_user_who_is_removed_meanwhile_is_shut_out_afterwards(home, administer):
    add_user(home, "bob", "admin")
    server, _ = administer(home)
    with starved(server):
        assert home.command("user", "remove", "bob").returncode == 0
        server.wait_for_log("users.toml", "check the limit on open files")
    Api(server, ("bob", PASSWORD)).expect(401, "GET", "/project")
    assert len(server.final_log_lines("users.toml", "cannot be read")) == 1


def test_trust_is_kept_meanwhile_but_no_removal_or_revocation_is_missed(home, start, loop):
    make_secure(home)
    root = issue("root", authority=True)
    kept, removed = issue("kept"), issue("removed")
    revoked, revoked_later = issue("revoked", root), issue("later", root)
    for name, own in {"root": root, "kept": kept, "removed": removed}.items():
        home.write(f"pki/trusted/{name}.der", own.der)
    old_list = home.write("pki/trusted/crl/old.crl", root.revoke(revoked))
    server = start(home)

    def client_of(own):
        return secure_client(server, loop, own)

    def wait_for_end(client):
        protocol = client.aio.uaclient.protocol
        wait_until(lambda: not protocol or protocol.is_closed, "the connection to end")

    with (
        connected(client_of(kept)) as stays,
        connected(client_of(removed)) as leaves,
        connected(client_of(revoked_later)) as leaves_later,
    ):
        with starved(server):
            server.wait_for_log("pki/trusted: cannot be read", "check the limit on open files")
            home.write("pki/trusted/kept.der", kept.der)
            home.write("pki/trusted/crl/new.crl", root.revoke(revoked, revoked_later))
            old_list.unlink()
            (home.path / "pki/trusted/removed.der").unlink()
            wait_for_end(leaves)
            assert stays.write(SETPOINT, 1) == "Good"
        wait_for_end(leaves_later)
        assert stays.write(SETPOINT, 2) == "Good"
    for own in (removed, revoked, revoked_later):
        assert attempt(client_of(own)) == "BadSecurityChecksFailed"
    assert len(server.final_log_lines("pki/trusted: cannot be read")) == 1


def test_the_demos_plant_waits_for_descriptors(tmp_path, serve):
    plant_port = free_port()
    server, _ = serve(demo_on_free_ports(tmp_path / "demo", plant_port), "demo")
    with starved(server):
        peer = Peer.dial(plant_port)
        assert_rests(server)
    with peer:
        peer.send(bytes.fromhex("0007 0000 0006 01 03 0000 0001"))
        assert peer.read(9) == bytes.fromhex("0007 0000 0005 01 03 02")
