"""Users, their rights, and the log of what they do."""

import stat
import subprocess

import pytest
from asyncua import ua

from support.credentials import PASSWORD, POLICIES, add_user, issue
from support.secure_plant import SETPOINT, attempt, connected, make_secure, secure_client
from support.waiting import wait_until

USERS = "config/users.toml"


@pytest.fixture
def server(home, start):
    make_secure(home, security=[*POLICIES, "None"])
    return start(home)


@pytest.fixture
def client_of(home, server, loop):
    """`client_of(user)` gives a client of a trusted application, not yet connected."""
    own = issue("hmi")
    home.write("pki/trusted/hmi.der", own.der)
    return lambda user, **options: secure_client(server, loop, own, user, **options)


def test_the_commands_keep_hashes_only_and_leave_comments_alone(home):
    assert "tagwright user add" in home.command("user", "list").stdout
    add_user(home, "Zoë", "admin")
    file = home.write(USERS, "# Ask the shift lead first.\n" + (home.path / USERS).read_text())
    add_user(home, "hmi", "viewer")
    add_user(home, "gone", "operator")
    before = file.read_text()
    assert home.command("user", "passwd", "HMI", "--password-stdin", input="new\n").returncode == 0
    assert home.command("user", "remove", "gone").returncode == 0

    listed = [line.split() for line in home.command("user", "list").stdout.splitlines()]
    assert listed == [["Zoë", "admin", "password"], ["hmi", "viewer", "password"]]
    after = file.read_text()
    assert after.startswith(before[: before.index('"hmi"')])
    assert not before.startswith(after), "the password was not changed"
    assert (after.count("$argon2id$"), PASSWORD in after) == (2, False)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("arguments", "password", "status", "words"),
    [
        ("add HMI --role viewer --password-stdin", "x", 1, "`hmi` exists"),
        ("add new --role viewer --password-stdin", "\n", 1, "1 to 256 bytes"),
        ("add new --role viewer", "x", 1, "--password-stdin"),
        ("add new --role boss", "", 2, "viewer, operator, admin"),
        ("add a:b --role viewer", "", 2, "no `:`"),
        ("remove hmj", "", 1, "did you mean `hmi`?"),
    ],
)
def test_a_faulty_command_changes_nothing(arguments, password, status, words, home):
    add_user(home, "hmi", "viewer")
    before = (home.path / USERS).read_text()
    result = home.command("user", *arguments.split(), input=password)
    assert (result.returncode, (home.path / USERS).read_text()) == (status, before)
    assert words in result.stderr


def test_a_faulty_file_stops_run_and_fails_check(home):
    home.write(USERS, '[[user]]\nname = "hmi"\nrole = "viewer"\npassword = "secret"\n')
    for command in (["run"], ["check"], ["user", "remove", "hmi"]):
        result = home.command(*command)
        assert result.returncode == 1
        assert f"{USERS}:4: unknown key `password`" in result.stderr


def test_there_is_no_default_user(home, start, loop):
    home.settings(anonymous="off")
    server = start(home)
    server.wait_for_log("nobody can log in yet", "tagwright user add")
    own = issue("hmi")
    outcomes = [
        attempt(secure_client(server, loop, own, u, policy="None")) for u in (None, "admin")
    ]
    assert outcomes == ["BadIdentityTokenRejected", "BadUserAccessDenied"]
    server.wait_for_log("login of anonymous", "refused", "anonymous access is off")


def test_every_login_and_write_is_logged_with_user_address_and_outcome(home, server, client_of):
    add_user(home, "viewer", "viewer")
    for user, value, outcome in [("operator", 7, "Good"), ("viewer", 8, "BadUserAccessDenied")]:
        with connected(client_of(user, policy="None")) as client:
            assert client.write(SETPOINT, value) == outcome
            assert client.write("Plant.Device.K0@Word", value) == outcome
            assert client.read(SETPOINT) == 7
        server.wait_for_log(f'login of "{user}" from 127.0.0.1:', "accepted")
        server.wait_for_log(f'write of "{value}"', SETPOINT, f'"{user}" from 127.0.0.1:', outcome)

    guess = client_of("operator")
    guess.aio.set_password("a guess")
    assert attempt(guess) == attempt(client_of("nobody")) == "BadUserAccessDenied"
    for user in ("operator", "nobody"):
        server.wait_for_log(f'login of "{user}" from 127.0.0.1:', "refused", "wrong user or")
    assert "a guess" not in server.log
    assert PASSWORD not in server.log


def test_anonymous_readers_cannot_write_and_cannot_flood_the_log(home, serve):
    make_secure(home, security=["None"], anonymous="read")
    server, client = serve(home)
    statuses = client.write_all([(SETPOINT, ua.Variant(7, ua.VariantType.UInt16))] * 5000)
    assert set(statuses) == {"BadUserAccessDenied"}
    server.wait_for_log("failed OPC UA writes", "dropped")
    assert 500 <= len(server.log_lines("by anonymous", "BadUserAccessDenied")) < 2000


def test_no_failed_write_of_an_operator_is_left_out_of_the_log(server, client_of):
    with connected(client_of("operator")) as client:
        client.write_all([(SETPOINT, ua.Variant(-1, ua.VariantType.Int32))] * 700)
    wait_until(lambda: len(server.log_lines("BadOutOfRange")) == 700, "every line")


def test_writes_and_logins_that_are_refused_as_a_whole_are_logged(home, start, loop):
    limits = {"operations_per_request": 100, "message_bytes": 100_000}
    make_secure(home, security=["None"], limits=limits)
    server = start(home)
    with connected(secure_client(server, loop, issue("hmi"), policy="None")) as client:
        for values, status in [([7] * 101, "BadTooManyOperations"), (["x" * 200_000], "TooLarge")]:
            with pytest.raises(ua.UaStatusCodeError, match=status):
                client.write_all([(SETPOINT, ua.Variant(value)) for value in values])
            server.wait_for_log('write by "operator" from 127.0.0.1:', status)

        client.aio.uaclient.protocol.authentication_token = ua.NodeId(1)
        with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
            client.write_all([(SETPOINT, ua.Variant(7))])
        server.wait_for_log("write by a client that is not logged in", "BadSessionIdInvalid")
        with pytest.raises(ua.uaerrors.BadSessionIdInvalid):
            client.run(client.aio.activate_session("operator", PASSWORD))
        server.wait_for_log('login of "operator"', "refused with BadSessionIdInvalid")


@pytest.mark.parametrize("change", [["remove"], ["passwd", "--password-stdin"]])
def test_removing_a_user_or_their_password_ends_their_sessions(change, home, server, client_of):
    add_user(home, "other", "viewer")
    with connected(client_of("operator")) as client, connected(client_of("other")) as bystander:
        client.watch(SETPOINT).wait_for(SETPOINT, 0)
        assert home.command("user", *change, "operator", input="new").returncode == 0
        server.wait_for_log('session of "operator"', "ended")
        with pytest.raises((ua.uaerrors.BadSessionIdInvalid, ConnectionError)):
            client.read(SETPOINT)
        wait_until(lambda: bystander.read("_System._ActiveTagCount") == 0, "its items to go")
    assert attempt(client_of("operator")) == "BadUserAccessDenied"


@pytest.mark.parametrize("policy", [*POLICIES, "None"])
def test_a_certificate_logs_in_as_its_user(policy, home, server, client_of):
    authority = issue("authority", authority=True)
    badge = issue("badge", authority)
    assert attempt(client_of(badge, policy=policy)) == "BadIdentityTokenRejected"
    file = home.write("badge.pem", badge.pem)
    arguments = ("user", "add", "mes", "--role", "operator", "--certificate", file)
    assert home.command(*arguments, stdin=subprocess.DEVNULL).returncode == 0
    with connected(client_of(badge, policy=policy)) as client:
        assert client.write(SETPOINT, 7) == "Good"
        server.wait_for_log("write of", 'by "mes"')

        home.write("pki/issuers/authority.crl", authority.revoke(badge))
        server.wait_for_log('session of "mes"', "ended")
        with pytest.raises((ua.uaerrors.BadSessionIdInvalid, ConnectionError)):
            client.write(SETPOINT, 8, ua.VariantType.UInt16)
    assert attempt(client_of(badge, policy=policy)) == "BadIdentityTokenRejected"
    server.wait_for_log('"badge"', "revoked")
