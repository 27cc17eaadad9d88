"""Which certificates are authorities, and what the server says about those that it cannot use."""

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding

from support.api import ADMIN
from support.credentials import issue
from support.rest import Rest
from support.secure_plant import attempt, make_secure, secure_client

REFUSED = "BadSecurityChecksFailed"
POLICY = x509.ObjectIdentifier("1.3.6.1.4.1.32473.1")


@pytest.fixture
def server(home, start):
    make_secure(home)
    return start(home)


@pytest.fixture
def knock(server, loop):
    return lambda own, **options: attempt(secure_client(server, loop, own, **options))


def test_a_client_marked_as_a_ca_is_let_in_but_vouches_for_no_other(home, server, knock):
    hmi = issue("hmi", authority=True, has_uri=True)
    trusted = home.command("cert", "trust", home.write("hmi.der", hmi.der))
    assert "authority" not in trusted.stdout
    assert knock(hmi) == "Good"
    server.wait_for_log("login of", "accepted", f"certificate {hmi.thumbprint}")
    other = issue("other", hmi)
    assert (knock(other), knock(other, chain=[hmi])) == (REFUSED, REFUSED)
    server.wait_for_log('"other"', '"hmi"', "has an application URI")

    root = issue("root", authority=True)
    home.write("pki/trusted/root.der", root.der)
    panel = issue("panel", root, authority=True, has_uri=True)
    assert (knock(panel), knock(issue("below", panel), chain=[panel])) == ("Good", REFUSED)


def test_an_authority_may_have_a_critical_policy_or_an_elliptic_key(home, knock):
    policies = x509.CertificatePolicies([x509.PolicyInformation(POLICY, None)])
    for options in [{"critical": policies}, {"key": ec.generate_private_key(ec.SECP384R1())}]:
        root = issue("root", authority=True, **options)
        home.write("pki/trusted/root.der", root.der)
        assert knock(issue("hmi", root)) == "Good"


@pytest.mark.parametrize("salt", [20, 32, padding.PSS.MAX_LENGTH])
def test_pss_signs_and_revokes_with_any_salt(salt, home, knock):
    pss = {"rsa_padding": padding.PSS(padding.MGF1(hashes.SHA256()), salt)}
    root = issue("root", authority=True, **pss)
    own = issue("hmi", root, **pss)
    home.write("pki/trusted/root.der", root.der)
    assert knock(own) == "Good"
    assert knock(issue("forged", issue("root", authority=True), **pss)) == REFUSED
    home.write("pki/trusted/root.crl", root.revoke(own, **pss))
    assert knock(own) == REFUSED


def test_an_authority_that_cannot_be_used_is_named_with_the_reason(home, server, knock):
    for options, reason in [
        ({"key": ec.generate_private_key(ec.SECP521R1())}, "P-521"),
        ({"bits": 1024}, "2,048 to 8,192"),
        ({"critical": x509.NameConstraints([x509.DNSName("a.example")], None)}, "name constraints"),
        ({"critical": x509.UnrecognizedExtension(POLICY, b"\x05\x00")}, POLICY.dotted_string),
    ]:
        root = issue("root", authority=True, **options)
        own = issue("hmi", root)
        home.write("pki/trusted/root.der", root.der)
        assert knock(own) == REFUSED
        (line,) = server.wait_for_log(own.thumbprint, root.thumbprint, reason)
        assert "not trusted" not in line
        assert home.command(*line.split("`")[1].split()[1:]).returncode == 0
        assert knock(own) == "Good"


def test_the_command_marks_authorities_and_names_what_it_cannot_read(home):
    root, hmi = issue("root", authority=True), issue("hmi", authority=True, has_uri=True)
    trusted = home.command("cert", "trust", home.write("root.der", root.der))
    assert "It is an authority" in trusted.stdout
    home.write("pki/trusted/hmi.der", hmi.der)
    listed = home.command("cert", "list")
    (marked,) = [line for line in listed.stdout.splitlines() if "(authority)" in line]
    assert (listed.returncode, root.thumbprint in marked) == (0, True)

    # A loop of links cannot be read even by root.
    (home.path / "pki/rejected").symlink_to("rejected")
    partial = home.command("cert", "list")
    assert (partial.returncode, partial.stdout) == (1, listed.stdout)
    assert "pki/rejected: cannot be read" in partial.stderr
    assert "pki/rejected: cannot be read" in home.command("cert", "trust", "abcdef").stderr


def test_the_rest_list_marks_authorities_and_names_what_it_cannot_read(home, administer):
    root = issue("root", authority=True)
    home.write("pki/trusted/1.der", root.der)
    home.write("pki/trusted/2.der", issue("hmi", authority=True, has_uri=True).der)
    home.write("pki/issuers/site.der", issue("site", root, authority=True).der)
    server, _ = administer(home)
    (home.path / "pki/rejected/loop").symlink_to("loop")
    listed = Rest(server, ADMIN).get("certificates")
    marks = [(one["name"], one["authority"]) for one in listed["trusted"] + listed["issuers"]]
    assert marks == [("root", True), ("hmi", False), ("site", True)]
    assert [error.split(":")[0] for error in listed["errors"]] == ["pki/rejected/loop"]
