import re
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import indexledger


def shape(address):
    """Addresses that differ only in a number, a day or a security are one kind."""
    return re.sub(r"(?<=security=)[^&]*|(?<=[/=])[\d-]+(?=$|[?&])|(?<=indices/)[^/?]*", "", address)


def test_every_kind_of_link_leads_somewhere(console, pages, links):
    found = {}
    for address in pages:
        page = console.get(address)
        assert page.status_code == 200, address
        found |= {(shape(address), shape(link)): link for link in links(page.text)}
    assert [link for link in set(found.values()) if console.get(link).status_code != 200] == []


def test_known_at_is_in_every_link_but_the_way_back(console, pages, links):
    moment = "known_at=2099-01-01T00:00:00Z"
    for address in pages:
        if address.endswith("/factsheet"):
            continue  # it is the file that clients get, and links to nothing
        found = links(console.get(f"{address}?{moment}").text)
        assert {link for link in found if "known_at=" not in link} - {"/api/v1/openapi.json"} == {address}


def test_nothing_recorded_later_is_known_earlier(console, story):
    then = {"known_at": story.before}
    assert console.get("/corrections/1", params=then).status_code == 404
    assert "Nobody has voted" in console.get("/proposals/1", params=then).text
    assert "restated" not in console.get(f"/indices/{story.index}", params=then).text
    assert "No index had been defined" in console.get("/?known_at=2001-01-01").text


def test_a_correction_links_to_the_moment_before_it(console, links):
    (eve,) = (link for link in links(console.get("/corrections/1").text) if "known_at" in link)
    assert console.get(f"/api/v1/corrections{eve[1:]}").json()["rows"] == []
    assert console.get(f"/api/v1/proposals/1{eve[1:]}").json()["facts"]["approvals"] == 1


@pytest.mark.parametrize(
    ("address", "status", "says"),
    [
        ("/indices/nope", 404, "there is no index"),
        ("/indices/never-run/constituents", 404, "no level yet"),
        ("/indices/ust-broad/days/2024-03-30", 404, "the last before it is 2024-03-28"),
        ("/indices/ust-broad/days/1900-01-01", 404, "none that early"),
        ("/indices/ust-broad/days/2024-02-30", 400, "is not a date"),
        ("/indices/ust-broad/days/9999-12-31", 400, "outside the years"),
        ("/indices/ust-broad/levels?view=last", 400, "view"),
        ("/indices/ust-broad/levels?from=2024-03-02&to=2024-03-01", 400, "after its end"),
        ("/corrections?known_at=yesterday", 400, "is not a time"),
        ("/corrections?known_at=0001-01-01T00:00:00%2B05:00", 400, "is not a time"),
        ("/corrections/0", 400, "number"),
        ("/corrections/2", 404, "there is no correction 2"),
        ("/proposals/" + "9" * 30, 400, "number"),
        ("/notices/1", 404, "there is no notice 1"),
        ("/events/2147483648", 404, "there is no event"),
        ("/events?before=" + "9" * 5000, 400, "before"),
        ("/events?type=Nothing", 400, "there is no event type"),
        ("/events?actor=%00", 400, "NUL"),
        ("/nowhere", 404, "nothing at this address"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_bad_request_is_explained_on_a_page_and_in_the_api(console, address, status, says):
    page, answer = console.get(address), console.get(f"/api/v1{address}")
    assert (page.status_code, answer.status_code) == (status, status)
    assert says in page.text
    assert says in answer.json()["error"]


def test_odd_but_valid_requests_are_answered(console):
    for address in (
        "/?known_at=0001-01-01",
        "/?known_at=9999-12-31",
        "/events?self=1&parts=2&=3",
        "/indices/ust-broad?from=2024-03-01&to=2024-03-01",
        "/indices/ust-broad?from=2030-01-01",
        "/indices/never-run/levels",
        "/indices/never-run/rebalances",
        "/events?index=&type=&actor=&security=&from=&to=&known_at=",
        "/events?security=%ff%22%5C(",
    ):
        assert console.get(address).status_code == 200, address


def test_a_long_table_is_paged_and_says_so(console):
    total = len(console.get("/api/v1/corrections/1").json()["tables"]["levels"])
    assert f"Rows 101 to {total} of {total}" in console.get("/corrections/1?table=levels&page=2").text
    statuses = [console.get(f"/corrections/1?table=levels&page={page}").status_code for page in (3, 0, "x")]
    assert statuses == [404, 400, 400]


def test_an_error_page_never_links_to_another_site(console, links):
    page = console.get(f"{console.address}//other.example/?known_at=2099-01-01")
    assert page.status_code == 404
    assert not [link for link in links(page.text) if link.startswith("//")]


def test_visitors_at_the_same_time_get_the_same_answers_as_one_alone(console, story):
    addresses = [
        f"/api/v1/indices/{index}/days/{story.day}?view={view}"
        for index in (story.index, "ust-broad", "ftse-ladder-1-3")
        for view in ("current", "first")
    ]
    with ThreadPoolExecutor(6) as pool:
        together = [answer.json() for answer in pool.map(console.get, addresses * 2)]
    assert together == [console.get(address).json() for address in addresses] * 2


def test_verification_says_how_far_it_went_and_finds_a_later_edit_when_rerun(
    story, serving, verified, tmp_path
):
    store = shutil.copy(story.store, tmp_path)
    with serving(store) as client:
        first = verified(client)
        assert (first["facts"]["status"], first["facts"]["through_event"]) == (
            "sound",
            first["through_event"],
        )
        with indexledger.open(store, actor="operator") as ledger:
            ledger.committee.complain("The level is late")
        assert "Recorded since it started: 1 event." in client.get("/verification").text

        with closing(sqlite3.connect(store)) as database, database:
            database.execute("UPDATE levels SET exact = exact + 1 WHERE day = '2024-02-01'")
        assert client.get("/verification?again=true").status_code == 303
        assert {fault["check"] for fault in verified(client)["tables"]["faults"]} == {"read table"}
        assert "Do not rely on these figures" in client.get("/").text

        with closing(sqlite3.connect(store)) as database, database:
            database.execute("DROP TABLE levels")
        broken = client.get("/")
        assert (broken.status_code, "indexledger rebuild" in broken.text) == (503, True)
