"""Secure channels, and whom the server trusts."""

import asyncio
import ipaddress
import os
import stat
from datetime import UTC, datetime

import pytest
from asyncua import ua
from cryptography import x509

from support.capped import CAPPED, MIB, refusal
from support.credentials import POLICIES, issue
from support.secure_plant import SETPOINT, attempt, connected, make_secure, secure_client
from support.waiting import wait_until

REFUSED = "BadSecurityChecksFailed"


@pytest.fixture
def server(home, start):
    make_secure(home, hostnames=["gateway.example", "192.0.2.7"])
    return start(home)


@pytest.fixture
def knock(server, loop):
    """`knock(credentials)` gives the outcome of connecting with them."""
    return lambda own, **options: attempt(secure_client(server, loop, own, **options))


def test_the_servers_certificate_is_made_once_and_names_the_server(home, server, start):
    made = (home.path / "pki/own/tagwright.der").read_bytes()
    certificate = x509.load_der_x509_certificate(made)
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    addresses = {ipaddress.ip_address(address) for address in ("192.0.2.7", "127.0.0.1")}
    assert {"gateway.example", "localhost", *addresses} <= {name.value for name in names}
    assert (certificate.not_valid_after_utc - certificate.not_valid_before_utc).days > 3 * 365
    assert (datetime.now(UTC) - certificate.not_valid_before_utc).days == 2
    certificate.verify_directly_issued_by(certificate)
    assert stat.S_IMODE((home.path / "pki/private/tagwright.pem").stat().st_mode) == 0o600

    server.stop()
    home.settings(hostnames=["later.example"])
    # What cannot be looked into beside it, such as `lost+found`, is no obstacle.
    (home.path / "pki/own/loop").symlink_to("loop")
    start(home).wait_for_log("certificate does not name later.example", "delete it")
    assert (home.path / "pki/own/tagwright.der").read_bytes() == made


def test_a_users_own_certificate_is_used_and_its_end_announced(home, server, start, loop):
    server.stop()
    own, client = issue("site", days=(-1, 10), bits=4096), issue("client")
    home.write("pki/own/site.pem", own.pem)
    for command in ("check", "run"):
        refused = home.command(command)
        assert refused.returncode == 1
        assert "pki/own/site.pem: has no readable key in pki/private" in refused.stderr

    home.write("pki/private/site.key", own.key_pem)
    home.write("pki/trusted/client.der", client.der)
    server = start(home)
    server.wait_for_log("certificate expires on", "pki/own/site.pem")
    with connected(secure_client(server, loop, client)) as session:
        endpoint = session.run(session.aio.get_endpoints())[0]
    assert (endpoint.ServerCertificate, endpoint.Server.ApplicationUri) == (own.der, own.uri)


@pytest.mark.parametrize("policy", POLICIES)
def test_both_modes_carry_long_messages_with_short_and_long_keys(policy, home, server, loop):
    for mode, bits in [("Sign", 2048), ("SignAndEncrypt", 4096)]:
        own = issue(mode, bits=bits)
        home.write(f"pki/trusted/{mode}", own.der)
        with connected(secure_client(server, loop, own, policy=policy, mode=mode)) as client:
            assert client.write(SETPOINT, bits) == "Good"
            assert client.read_all([SETPOINT] * 3000) == [bits] * 3000


def test_an_unknown_client_is_filed_and_the_logged_command_lets_it_in(home, server, knock):
    own = issue("hmi")
    assert knock(own) == REFUSED
    (line,) = server.wait_for_log("127.0.0.1", "refused", '"hmi"', "not trusted")
    assert line.rstrip().endswith(f"` in {home.path}")
    assert [file.read_bytes() for file in (home.path / "pki/rejected").iterdir()] == [own.der]
    assert f"rejected  {own.thumbprint}" in home.command("cert", "list").stdout

    cure = line.split("`")[1].split()
    assert home.command(*cure[1:]).returncode == 0
    assert knock(own) == "Good"
    assert not list((home.path / "pki/rejected").iterdir())


def test_rejecting_a_certificate_ends_its_connections(home, server, loop, knock):
    own = issue("hmi")
    home.write("pki/trusted/certs/any name.txt", b"Exported by hand\n" + own.pem)
    with connected(secure_client(server, loop, own)) as client:
        transport = client.aio.uaclient.protocol
        assert home.command("cert", "reject", "hmi").returncode == 0
        wait_until(lambda: transport.is_closed, "the connection to end")
    assert knock(own) == REFUSED
    (home.path / f"pki/rejected/{own.thumbprint}.der").rename(home.path / "pki/trusted/moved")
    assert knock(own) == "Good"


def test_a_files_name_earns_no_trust(home, knock):
    own = issue("hmi")
    home.write(f"pki/trusted/{own.thumbprint}.der", issue("hmi").der)
    assert knock(own) == REFUSED


def test_a_name_cannot_pose_as_a_thumbprint(home):
    own = issue("hmi")
    home.write("pki/rejected/poser.der", issue(own.thumbprint).der)
    assert home.command("cert", "trust", own.thumbprint).returncode == 1
    home.write("pki/rejected/hmi.der", own.der)
    assert home.command("cert", "trust", own.thumbprint).returncode == 0
    assert [file.read_bytes() for file in (home.path / "pki/trusted").iterdir()] == [own.der]


def test_a_file_replaced_with_its_date_and_size_kept_is_read_again(home, knock):
    first, second = issue("first"), issue("second")
    for trusted, outcomes in [(first, ["Good", REFUSED]), (second, [REFUSED, "Good"])]:
        os.utime(home.write("pki/trusted/hmi.pem", trusted.pem.ljust(4096, b"\n")), (1, 1))
        assert [knock(first), knock(second)] == outcomes


def test_a_damaged_revocation_list_lifts_no_revocation(home, knock):
    root = issue("root", authority=True)
    own = issue("hmi", root)
    home.write("pki/trusted/root.der", root.der)
    revocations = root.revoke(own)
    for content in (revocations, b"", revocations[:100]):
        file = home.write("pki/trusted/root.crl", content)
        assert knock(own) == REFUSED
    file.unlink()
    assert knock(own) == "Good"


def test_a_revocation_list_that_cannot_be_read_stands_and_is_tried_again(home, knock, tmp_path):
    root = issue("root", authority=True)
    first, second = issue("first", root), issue("second", root)
    home.write("pki/trusted/root.der", root.der)
    old = home.write("pki/trusted/old.crl", root.revoke(first))
    assert knock(first) == REFUSED
    # A loop of links cannot be read even by root, and is mended with no change in pki/.
    outside = tmp_path / "new.crl"
    outside.symlink_to(outside)
    (home.path / "pki/trusted/new.crl").symlink_to(outside)
    old.unlink()
    assert (knock(first), knock(second)) == (REFUSED, "Good")
    assert "pki/trusted/new.crl: cannot be read" in refusal(home, "check")
    outside.unlink()
    outside.write_bytes(root.revoke(second))
    assert (knock(first), knock(second)) == ("Good", REFUSED)


def test_a_file_that_is_too_large_is_not_read(home, start, loop):
    make_secure(home)
    server = start(home, **CAPPED)
    own = issue("hmi")
    file = home.write("pki/trusted/hmi.pem", own.pem)
    # The last is more than the server's memory.
    for size, outcome in [(16 * MIB, "Good"), (16 * MIB + 1, REFUSED), (1_024 * MIB, REFUSED)]:
        os.truncate(file, size)
        assert attempt(secure_client(server, loop, own)) == outcome
    fault = "pki/trusted/hmi.pem: is larger than 16 MiB"
    server.wait_for_log(fault)
    assert fault in refusal(home, "check")
    assert "is larger than 16 MiB" in refusal(home, "cert", "trust", file)
    home.write("pki/trusted/small.pem", own.pem)
    assert attempt(secure_client(server, loop, own)) == "Good"


def test_only_the_latest_hundred_strangers_are_kept(home, knock):
    stranger = issue("stranger")
    for number in range(100):
        home.write(f"pki/rejected/{number}.der", stranger.der)
    latest = issue("latest")
    assert knock(latest) == REFUSED
    kept = [file.read_bytes() for file in (home.path / "pki/rejected").iterdir()]
    assert len(kept) == 100
    assert latest.der in kept


@pytest.mark.parametrize(
    ("flaw", "status", "reason"),
    [
        ({"days": (-9, -1)}, "BadCertificateTimeInvalid", "valid only from"),
        ({"days": (1, 9)}, "BadCertificateTimeInvalid", "valid only from"),
        ({"bits": 1024}, "BadCertificatePolicyCheckFailed", "2,048"),
    ],
)
def test_trust_does_not_excuse_a_flawed_certificate(flaw, status, reason, home, server, knock):
    own = issue("hmi", **flaw)
    home.write("pki/trusted/hmi.der", own.der)
    assert knock(own) == status
    server.wait_for_log('"hmi"', reason)


def test_an_authority_vouches_for_its_certificates_until_it_revokes_them(home, server, knock):
    root = issue("root", authority=True)
    site = issue("site", root, authority=True)
    first, second = issue("first", site), issue("second", site)
    home.write("pki/issuers/root.der", root.der)
    assert knock(first, chain=[site]) == REFUSED, "an issuer alone earns no trust"

    (home.path / "pki/issuers/root.der").rename(home.path / "pki/trusted/root.der")
    assert (knock(first), knock(first, chain=[site, root])) == (REFUSED, "Good")
    home.write("pki/issuers/site.pem", site.pem)
    assert knock(first) == "Good"
    assert "through its issuer" in home.command("cert", "reject", "first").stderr

    home.write("pki/issuers/crl/site.crl", site.revoke(first))
    home.write("pki/trusted/first.der", first.der)
    assert (knock(first), knock(second)) == (REFUSED, "Good")
    server.wait_for_log('"first"', "revoked")
    home.write("pki/trusted/root.crl", root.revoke(site))
    assert knock(second) == REFUSED
    server.wait_for_log('"site"', "revoked")


def test_only_a_true_and_current_authority_can_vouch(home, knock):
    root, plain = issue("root", authority=True), issue("plain")
    lapsed = issue("lapsed", authority=True, days=(-9, -1))
    home.write("pki/trusted/bundle.pem", root.pem + plain.pem + lapsed.pem)
    impostor = issue("root", authority=True)
    assert knock(issue("forged", impostor), chain=[impostor]) == REFUSED
    assert knock(issue("upstart", plain)) == REFUSED
    assert knock(issue("orphan", lapsed)) == "BadCertificateTimeInvalid"
    assert knock(issue("true", root)) == "Good"
    assert "holds other certificates too" in home.command("cert", "reject", "plain").stderr


def test_a_client_without_security_is_told_the_cure(server, knock):
    assert knock(issue("hmi"), policy="None") == "BadSecurityPolicyRejected"
    server.wait_for_log("uses no security", '"None"', "config/server.toml")


def test_faulty_files_and_commands_say_what_to_do(home):
    junk = home.write("pki/trusted/notes.txt", "not a certificate")
    for arguments, words in [
        (["check"], "pki/trusted/notes.txt: holds no certificate"),
        (["cert", "trust", junk], "save it as DER or PEM"),
        (["cert", "trust", "abcdef"], "tagwright cert list"),
    ]:
        result = home.command(*arguments)
        assert result.returncode == 1
        assert words in result.stderr


def test_renewing_the_token_under_load_loses_nothing(home, server, loop):
    own = issue("hmi")
    home.write("pki/trusted/hmi.der", own.der)
    client = secure_client(server, loop, own)
    with connected(client):
        watch = client.watch(SETPOINT, rate_ms=10, queue=1000)
        watch.wait_for(SETPOINT, 0)

        async def renew():
            await client.aio.open_secure_channel(renew=True)
            client.aio.uaclient.revolve_security_token()

        async def write(values):
            for value in values:
                await client.node(SETPOINT).write_value(value, ua.VariantType.UInt16)
                assert await client.node(SETPOINT).read_value() == value

        async def both(values):
            await asyncio.gather(write(values), renew())

        for first in range(1, 200, 20):
            client.run(both(range(first, first + 20)))
        watch.wait_for(SETPOINT, 200)
        assert watch.values(SETPOINT) == list(range(201))
        assert client.aio.uaclient.protocol._connection.security_token.TokenId == 11
