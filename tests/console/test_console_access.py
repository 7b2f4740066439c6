import socket
from base64 import b64encode

import pytest

import indexledger
from indexledger.domain.errors import InputError
from indexledger.scripts.console.access import Access
from support.markets import fill

TOKEN, PASSWORD = "a-token-only-for-tests", "never-to-be-seen"


@pytest.fixture(scope="module")
def guarded(postgres, serving):
    """As it is run for a team: on PostgreSQL, with a token and a proxy's name. The client signs in."""
    store = postgres.new_store()
    with indexledger.open(store, actor="operator") as ledger:
        fill(ledger, kinds=("securities",))
    store += f"{'&' if '?' in store else '?'}password={PASSWORD}"
    with serving(store, "--allow-host", "ledger.example", env={"INDEXLEDGER_TOKEN": TOKEN}) as client:
        client.auth = ("anyone", TOKEN)
        yield client


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "ledger.example", "127.0.0.1.example"])
def test_an_address_beyond_loopback_needs_a_token(host):
    with pytest.raises(InputError, match="needs an access token"):
        Access.checked(host, None, ())
    assert Access.checked(host, TOKEN, ()).token == TOKEN


def test_the_command_refuses_such_an_address_before_it_opens_anything(cli, monkeypatch):
    monkeypatch.delenv("INDEXLEDGER_TOKEN", raising=False)
    assert (
        "needs an access token" in cli("serve", "--host", "0.0.0.0", code=2).err
    )  # there is no store either


def test_a_proxy_s_name_needs_a_token_too():
    with pytest.raises(InputError, match="needs an access token"):
        Access.checked("127.0.0.1", None, ["ledger.example"])


@pytest.mark.parametrize("token", ["", "short", "long enough but with spaces"])
def test_a_weak_token_is_refused(token):
    with pytest.raises(InputError, match="at least 16"):
        Access.checked("127.0.0.1", token, ())


def test_an_empty_host_is_not_taken_for_every_address():
    with pytest.raises(InputError, match="not a host name"):
        Access.checked("", None, ())


def test_a_server_on_every_address_answers_to_addresses_and_to_its_given_names_only():
    access = Access.checked("0.0.0.0", TOKEN, ["Ledger.example"])
    assert all(map(access.answers_to, ["192.0.2.7:8000", "[2001:db8::1]", "ledger.EXAMPLE:443"]))
    assert not any(map(access.answers_to, ["other.example", "", "ledger.example.other.example"]))


@pytest.mark.parametrize("path", ["/", "/api/v1/indices", "/static/console.css"])
def test_a_stranger_s_host_name_gets_nothing(console, path):
    for host in ("localhost:1", "127.0.0.1", "[::1]:8000"):
        assert console.get(path, headers={"Host": host}).status_code == 200
    for host in ("other.example", "localhost.other.example", "localhost:80@other.example", "192.0.2.7"):
        refused = console.get(path, headers={"Host": host, "X-Forwarded-Host": "localhost"})
        assert (refused.status_code, "host name" in refused.text) == (400, True)


def test_with_a_token_nothing_is_served_without_it(guarded):
    for path in ("/", "/api/v1/indices", "/api/v1/openapi.json", "/static/console.css"):
        refused = guarded.get(path, auth=None)
        assert (refused.status_code, refused.headers["WWW-Authenticate"][:5]) == (401, "Basic")
        assert guarded.get(path).status_code == 200


def test_only_the_very_token_admits(guarded):
    def status(authorization, host="ledger.example"):
        return guarded.get("/", auth=None, headers={"Authorization": authorization, "Host": host}).status_code

    bare = b64encode(TOKEN.encode()).decode()
    for wrong in (f"Bearer {TOKEN}x", "Bearer", "Basic !", f"Basic {bare}", f"Other {TOKEN}", b"Bearer \xe9"):
        assert status(wrong) == 401
    assert (status(f"Bearer {TOKEN}"), status(f"Bearer {TOKEN}", "other.example")) == (200, 400)


def test_the_console_only_reads(console):
    for method in ("POST", "PUT", "PATCH", "DELETE", "OPTIONS"):
        assert console.request(method, "/api/v1/indices").status_code == 405
    head = console.head("/corrections")
    assert (head.status_code, head.content) == (200, b"")


@pytest.mark.parametrize("path", ["/", "/nowhere", "/api/v1/indices", "/static/icon.svg"])
def test_every_answer_has_a_strict_policy(console, path):
    headers = console.get(path).headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none';")
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["X-Content-Type-Options"] == "nosniff"


def test_serving_never_creates_a_store(cli, tmp_path):
    assert "there is no store" in cli("serve", "--port", "0", code=2).err
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_explained(story, cli):
    cli.store = str(story.store)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "try another --port" in cli("serve", "--port", taken.getsockname()[1], code=2).err


def test_a_postgresql_store_is_served_and_no_secret_is_shown(guarded, verified):
    assert verified(guarded)["facts"]["status"] == "sound"
    answers = [guarded.get(path) for path in ("/", "/events?security=X", "/events/99", "/events?actor=%00")]
    assert [answer.status_code for answer in answers] == [200, 200, 404, 400]
    shown = guarded.announced + "".join(answer.text for answer in answers)
    assert PASSWORD not in shown
    assert TOKEN not in shown
