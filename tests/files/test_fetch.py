"""The clients, against a local server that answers as the services' documentation says."""

import json
import math
import threading
from datetime import UTC, date, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from indexledger.domain.errors import InputError, WaitingError
from indexledger.infrastructure.fetch import fetch, fiscal_data, service

CUSIPS = ["912796N39", "912796T74", "912796N47", "912796T82", "912796P29"]
DAYS = ["2021-12-14", "2021-12-21", "2022-01-04", "2022-01-11", "2022-01-18"]
BILL = {"security_type": "Bill", "maturity_date": "2022-06-30", "int_rate": "null", "total_accepted": "4e10"}
TRANCHE = {"record_date": "2022-01-31", "security_class1_desc": "Bills Maturity Value", "src_line_nbr": "1"}
TRANCHE |= {"security_class2_desc": CUSIPS[0], "maturity_date": "2022-06-30", "outstanding_amt": "39000"}
BUYBACK = {"operation_date": "2022-01-20", "cusip_nbr": CUSIPS[0], "par_amt_accepted": "1000000000.00"}
BUYBACK |= {"operation_start_time_est": "10:30 AM"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        server.asked.append(query.get("page[number]", url.path))
        fault = server.faults.pop(len(server.asked), None)
        if fault == "hang":
            server.done.wait(5)
        if fault in ("hang", "drop"):
            return
        status, headers, body = fault or server.answer(url.path.removeprefix("/api/"), query)
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.asked, self.waits, self.done = folder, [], [], threading.Event()
        self.faults = {}  # by request, counted from 1
        self.auctions = [
            BILL | {"cusip": id, "auction_date": day, "issue_date": day}
            for id, day in zip(CUSIPS, DAYS, strict=True)
        ]
        self.holdings = {
            day: [{"cusip": CUSIPS[0], "parValue": "5000000000"}] for day in ("2022-01-12", "2022-01-05")
        }

    def answer(self, path, query):
        if path == "asofdates/list.json":
            return 200, {}, {"soma": {"asOfDates": list(self.holdings)}}
        if path.startswith("tsy/get/asof/"):
            return 200, {}, {"soma": {"holdings": self.holdings[path[-15:-5]]}}
        rows = {
            "v1/accounting/od/auctions_query": self.auctions,
            "v1/debt/mspd/mspd_table_3_market": [TRANCHE],
            "v1/accounting/od/buybacks_security_details": [BUYBACK],
        }[path]
        for field, op, value in (part.split(":") for part in query.get("filter", "").split(",") if part):
            rows = [row for row in rows if (row[field] >= value if op == "gte" else row[field] <= value)]
        rows = sorted(rows, key=lambda row: [row[field] for field in query["sort"].split(",")])
        size, number = int(query["page[size]"]), int(query["page[number]"])
        meta = {"total-count": len(rows), "total-pages": math.ceil(len(rows) / size)}
        return 200, {}, {"data": rows[(number - 1) * size : number * size], "meta": meta, "links": {}}

    def fetch(self, dataset="auctions", **options):
        return fetch(dataset, self.folder, base_url=f"http://127.0.0.1:{self.server_port}/api", **options)


@pytest.fixture
def server(tmp_path, monkeypatch):
    with Server(tmp_path / "fetched") as server:
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(fiscal_data, "PAGE_SIZE", 2)
        clock = SimpleNamespace(sleep=server.waits.append, monotonic=service.time.monotonic)
        monkeypatch.setattr(service, "time", clock)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.done.set()
        server.shutdown()


def test_every_page_is_fetched_into_a_file_a_year(server, files):
    progress = []
    paths = server.fetch(progress=lambda *step: progress.append(step))
    assert [path.name for path in paths] == ["auctions-2021.json", "auctions-2022.json"]
    assert sorted(server.folder.iterdir()) == paths
    assert progress == [(1, 3), (2, 3), (3, 3)]
    assert sorted(files.column("securities", "id", server.folder)) == sorted(CUSIPS)


def test_a_folder_of_all_four_datasets_loads_as_it_stands(server, files):
    for dataset in ("auctions", "mspd", "buybacks", "soma"):
        server.fetch(dataset)
    rows = [row for row in files.rows("amounts", server.folder) if row["id"] == CUSIPS[0]]
    assert sorted((row["date"], row.get("outstanding") or row["soma"]) for row in rows) == [
        ("2021-12-14", 40e9),
        ("2022-01-05", 5e9),
        ("2022-01-12", 5e9),
        ("2022-01-20", 39e9),
        ("2022-01-31", 39e9),
    ]
    assert len(files.rows("securities", server.folder)) == 5


def test_a_later_window_updates_its_own_records_and_keeps_the_rest(server, files):
    server.auctions[3]["total_accepted"] = "null"
    server.fetch(end=date(2022, 1, 11))
    server.auctions[3]["total_accepted"] = "4e10"
    assert [path.name for path in server.fetch(start=date(2022, 1, 10))] == ["auctions-2022.json"]
    assert sorted(files.column("amounts", "date", server.folder)) == DAYS


def test_a_window_with_no_records_writes_nothing(server):
    assert server.fetch(start=date(2030, 1, 1)) == list(server.folder.iterdir()) == []


def test_an_interrupted_fetch_goes_on_from_the_missing_page(server):
    server.faults = {3: (503, {}, "")}
    with pytest.raises(WaitingError, match=r"answered 503.*same command again"):
        server.fetch(retries=0)
    assert list(server.folder.glob("*.json")) == []
    assert len(server.fetch()) == 2
    assert server.asked == ["1", "2", "3", "3"]


def test_pages_from_before_the_data_changed_are_not_mixed_in(server, files):
    server.faults = {2: "drop"}
    with pytest.raises(WaitingError, match="could not be reached"):
        server.fetch(retries=0)
    del server.auctions[0]
    with pytest.raises(WaitingError, match="changed while"):
        server.fetch()
    server.fetch()
    assert sorted(files.column("amounts", "date", server.folder)) == DAYS[1:]


def test_an_empty_page_in_the_middle_is_not_taken_for_the_end(server):
    server.faults = {2: (200, {}, {"data": [], "meta": {"total-count": 5, "total-pages": 3}})}
    with pytest.raises(WaitingError, match="gave 3 records of 5"):
        server.fetch()


def test_retries_back_off_and_are_bounded(server):
    server.faults = {1: (500, {}, ""), 2: "drop", 3: (200, {}, "<html>Maintenance"), 4: (502, {}, "")}
    with pytest.raises(WaitingError, match="try 4 of 4"):
        server.fetch(retries=3)
    assert server.waits == [1, 2, 4]


def test_retry_after_is_honoured_as_seconds_or_a_date(server):
    later = format_datetime(datetime.now(UTC) + timedelta(seconds=110), usegmt=True)
    server.faults = {1: (429, {"Retry-After": "7"}, ""), 2: (503, {"Retry-After": later}, "")}
    assert len(server.fetch()) == 2
    assert server.waits == [7, pytest.approx(80, abs=30)]


def test_a_very_long_wait_is_reported_and_not_slept(server):
    server.faults = {1: (429, {"Retry-After": "3600"}, "")}
    with pytest.raises(WaitingError, match="wait of 3,600 s"):
        server.fetch()
    assert server.waits == []


def test_a_silent_server_times_out(server):
    server.faults = {1: "hang"}
    with pytest.raises(WaitingError, match=r"did not answer within 0\.1 s"):
        server.fetch(timeout=0.1, retries=0)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ((400, {}, {"error": "Invalid Query Param", "message": "No such field"}), "400.*No such field"),
        ((200, {}, {"rows": []}), "no list of records"),
        ((301, {"Location": "/elsewhere"}, ""), "has moved to /elsewhere"),
    ],
)
def test_a_refusal_is_reported_and_not_retried(server, reply, cause):
    server.faults = {1: reply}
    with pytest.raises(InputError, match=cause):
        server.fetch()
    assert server.asked == ["1"]


def test_weeks_already_on_disk_are_not_fetched_again(server):
    assert [path.name for path in server.fetch("soma", end=date(2022, 1, 5))] == ["soma-2022-01-05.json"]
    assert len(server.fetch("soma")) == 2
    assert [path[-15:-5] for path in server.asked if "tsy" in path] == ["2022-01-05", "2022-01-12"]


def test_an_empty_week_is_not_saved_as_a_statement(server, caplog):
    server.holdings["2022-01-12"] = []
    assert [path.name for path in server.fetch("soma")] == ["soma-2022-01-05.json"]
    assert "2022-01-12" in caplog.text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"dataset": "fedinvest"}, "the datasets are"),
        ({"start": date(2022, 2, 1), "end": date(2022, 1, 1)}, "after the end"),
        ({"timeout": 0}, "above zero"),
    ],
)
def test_wrong_arguments_are_refused_before_any_request(server, options, cause):
    with pytest.raises(InputError, match=cause):
        server.fetch(**options)
    assert server.asked == []


def test_the_command_line_goes_from_the_services_to_a_running_index(server, cli, ledger, tmp_path):
    """Two bills of 40 billion. The Fed holds 5 of the first, and 1 is bought back before the selection."""
    address = f"http://127.0.0.1:{server.server_port}/api"
    for dataset in ("auctions", "buybacks", "soma"):
        fetched = cli("fetch", dataset, server.folder, "--base-url", address)
        assert fetched.out.endswith(".json\n")
        assert f"`indexledger load amounts {server.folder} --available-lag 1`" in fetched.err
    for _ in range(2):  # as a nightly job would
        cli("load", "securities", server.folder)
        cli("load", "amounts", server.folder, "--available-lag", 1)
        for day, close in (("2022-01-25", 99.5), ("2022-01-31", 99.5), ("2022-02-01", 99.6)):
            rows = [f"{id},MARKET BASED BILL,0.0,06/30/2022,,99.52,99.5,{close}\n" for id in CUSIPS[:2]]
            (tmp_path / "securityprice.csv").write_text("".join(rows))
            cli("load", "prices", tmp_path / "securityprice.csv", "--date", day)
        bills = ["--set", 'eligibility.types=["bill"]', "--set", "eligibility.min_term=1m"]
        cli("define", "ust-broad", "--base-date", "2022-01-31", *bills)
        cli("run")
    assert list(ledger.constituents("ust-broad", "2022-01-31")["par"]) == [34e9, 40e9]
    assert ledger.levels("ust-broad")["exact"].iloc[-1] == pytest.approx(1000 * 99.6 / 99.5)


def test_an_evening_is_one_fetch_and_one_close(server, cli, ledger, tmp_path):
    """The same two bills. Three others have no price, which holds the first day until it is accepted."""
    address, inbox = f"http://127.0.0.1:{server.server_port}/api", tmp_path / "inbox"
    (inbox / "prices").mkdir(parents=True)
    for day, close in (("2022-01-25", 99.5), ("2022-01-31", 99.5), ("2022-02-01", 99.51)):
        rows = [f"{id},MARKET BASED BILL,0.0,06/30/2022,,99.52,99.5,{close}\n" for id in CUSIPS[:2]]
        (inbox / "prices" / f"{day}.csv").write_text("".join(rows))
    bills = ["--set", 'eligibility.types=["bill"]', "--set", "eligibility.min_term=1m"]
    cli("define", "ust-broad", "--base-date", "2022-01-31", *bills)

    def evening(code):
        cli("fetch", "treasury", inbox / "treasury", "--from", "2022-01-01", "--base-url", address)
        return cli("close", "--date", "2022-02-01", "--inbox", inbox, "--out", tmp_path / "out", code=code)

    assert "3 of 5 eligible securities have none" in evening(3).out
    cli("price", "accept", "2022-01-31", "--reason", "They are not quoted")
    assert "Loaded" not in evening(0).out
    assert list(ledger.constituents("ust-broad", "2022-01-31")["par"]) == [34e9, 40e9]
    assert ledger.levels("ust-broad")["exact"].iloc[-1] == pytest.approx(1000 * 99.51 / 99.5)
    cli("check", tmp_path / "out")
