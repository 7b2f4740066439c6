import csv
import io
import re

import pytest

import indexledger
from support.data import PROJECT

ROUTES = {
    "indices": "index state",
    "indices/{id}": "table",
    "indices/{id}/levels": "from to view",
    "indices/{id}/constituents": "date table view",
    "indices/{id}/returns": "date",
    "indices/{id}/analytics": "from to",
    "indices/{id}/rebalances": "from to",
    "indices/{id}/days/{date}": "table view",
    "findings": "from index to",
    "corrections": "",
    "corrections/{number}": "table",
    "committee": "table",
    "proposals/{number}": "table",
    "notices": "from index kind to",
    "notices/{number}": "table",
    "events": "actor after before from index limit security to type",
    "events/{number}": "table",
    "verification": "table",
}


def rows_in(answer):
    assert answer.headers["Content-Type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(answer.text)))


def test_version_1_has_exactly_these_routes_and_parameters(console):
    found = {
        path.removeprefix("/api/v1/"): sorted(
            p["name"] for p in item["get"]["parameters"] if p["in"] == "query"
        )
        for path, item in console.get("/api/v1/openapi.json").json()["paths"].items()
    }
    assert found == {route: sorted(["format", "known_at", *own.split()]) for route, own in ROUTES.items()}


def test_the_manual_lists_every_route_with_its_parameters():
    manual = (PROJECT / "docs/audit/console.md").read_text()
    listed = re.findall(r"^\| `/api/v1/(\S+)` \|([^|]*)\|", manual, re.MULTILINE)
    assert {route: " ".join(sorted(re.findall(r"`(\w+)`", own))) for route, own in listed} == ROUTES


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_and_table_comes_as_json_and_as_csv(console, story, route):
    number = console.get("/api/v1/notices").json()["rows"][-1]["id"] if "notices" in route else 1
    address = "/api/v1/" + route.format(id=story.index, date=story.day, number=number)
    answer = console.get(address).json()
    for name, rows in ({"": answer["rows"]} if "rows" in answer else answer["tables"]).items():
        query = {"format": "csv"} | ({"table": name} if name else {})
        assert len(rows_in(console.get(address, params=query))) == len(rows)
    assert answer["through_event"] > 0


@pytest.mark.parametrize("view", ["current", "first"])
def test_levels_are_those_of_the_python_api_to_the_bit(console, story, view):
    with indexledger.open(story.store) as ledger:
        expected = ledger.levels(story.index, view=view)["exact"].tolist()
    address = f"/api/v1/indices/{story.index}/levels?view={view}"
    assert [row["exact"] for row in console.get(address).json()["rows"]] == expected
    download = console.get(f"{address}&format=csv")
    assert [float(row["exact"]) for row in rows_in(download)] == expected
    assert f'filename="indices-{story.index}-levels.csv"' in download.headers["Content-Disposition"]


def test_a_download_cannot_run_a_formula(console, story):
    (complaint,) = rows_in(console.get("/api/v1/committee?table=complaints&format=csv"))
    assert complaint["text"] == f"'=1+1 {story.hostile}"


def test_a_misspelt_parameter_or_table_is_refused_and_not_ignored(console):
    assert "known_at" in console.get("/api/v1/indices?knownat=2024-01-01").json()["error"]
    assert "the tables are votes" in console.get("/api/v1/corrections/1?table=vote").json()["error"]


def test_reading_the_trail_forwards_gives_every_event_once(console):
    seen = [0]
    while rows := (answer := console.get(f"/api/v1/events?after={seen[-1]}&limit=400").json())["rows"]:
        seen += [row["event"] for row in rows]
    assert seen == list(range(answer["through_event"] + 1))


def test_a_ladder_has_rungs_and_a_futures_index_has_weights(console):
    ladder, futures = (
        console.get(f"/api/v1/indices/{index}/constituents").json()["tables"]
        for index in ("ftse-ladder-1-3", "ust-broad-mfi")
    )
    assert sum(rung["weight"] for rung in ladder["rungs"]) == pytest.approx(1)
    assert sum(rung["holdings"] for rung in ladder["rungs"]) == len(ladder["constituents"])
    assert [leg["contract"] for leg in futures["weights"][:-1]] == [
        leg["id"] for leg in futures["constituents"]
    ]
