from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from operator import attrgetter

import pytest

import indexledger
from indexledger.application.ledger.past import index_at
from indexledger.application.ports import Query
from indexledger.application.views import performance, status
from indexledger.application.views.as_of import known_at
from indexledger.application.views.levels import levels
from indexledger.application.views.performance import Point, monthly_returns
from indexledger.domain.errors import WaitingError
from indexledger.domain.ledger.index import fold_index
from indexledger.infrastructure.api.wiring import connect
from indexledger.infrastructure.documents.charts import chart
from support.markets import BASE, fill, heaviest, price


@pytest.fixture
def connection(story):
    opened = connect(story.store, "auditor")
    yield opened
    opened.log.database.close()


def test_months_chain_from_month_end_to_month_end_and_years_start_afresh():
    closes = {"2023-11-30": 100, "2023-12-15": 90, "2023-12-29": 110, "2024-01-31": 99, "2024-02-29": None}
    closes |= {"2024-03-04": 121}
    points = [Point(date.fromisoformat(day), level, 1.0, None, None) for day, level in closes.items()]
    assert [(m["month"], str(m["from"]), m["return"], m["ytd_return"]) for m in monthly_returns(points)] == [
        ("2023-12", "2023-11-30", pytest.approx(10), pytest.approx(10)),
        ("2024-01", "2023-12-29", pytest.approx(-10), pytest.approx(-10)),
        ("2024-03", "2024-01-31", pytest.approx(100 * 22 / 99), pytest.approx(10)),
    ]


def test_a_month_s_return_is_the_one_published_on_its_last_day(connection, story):
    session = connection.reading()
    published = {
        row["date"]: row["mtd_return"] for row in levels(session, story.index, None, None, "current")
    }
    months = monthly_returns(performance.path(session, story.index))
    assert len(months) == 4
    assert [month["return"] for month in months] == pytest.approx(
        [published[month["to"]] for month in months]
    )


def test_an_index_at_any_past_position_is_the_fold_of_all_its_events(ledger, store):
    fill(ledger).define("mirae-ust-3-5", id="x", base_date=BASE, settings={"checks.on_finding": "hold"})
    ledger.run(to="2024-03-05")
    security, bid = heaviest(ledger, "x", "2024-03-05")
    ledger.declare_disruption("x", "2024-03-07", "2024-03-07", reason="Outage")
    ledger.load("prices", price("2024-03-12", security, bid + 4))
    with pytest.raises(WaitingError):
        ledger.run(to="2024-03-12")
    ledger.accept_price("2024-03-12", reason="Confirmed")
    ledger.run(to="2024-03-15", check=False)
    ledger.correct("prices", price("2024-03-04", security, bid - 1), reason="Late", treatment="prospective")
    ledger.run(to="2024-04-10", check=False)
    ledger.correct("prices", price("2024-03-26", security, bid - 1), reason="Wrong")
    ledger.run(to="2024-05-06", check=False)

    log = connect(store, "auditor").log
    entries = log.read(Query(stream="index/x"), log.head())
    assert {"DayHeld", "CorrectionIssued", "DisruptionDeclared"} <= {entry.event.topic for entry in entries}
    for count, entry in enumerate(entries, 1):
        assert index_at(log, "index/x", entry.position) == fold_index(None, entries[:count]), entry
    log.database.close()


def test_a_list_with_no_rows_has_the_columns_of_one_with_rows(story, ledger):
    lists = ["indices", "files", "trail", "corrections", "disruptions", "notices", "committee.members"]
    lists += ["committee.proposals", "committee.complaints", "committee.agenda"]
    with indexledger.open(story.store, actor="auditor") as used:
        for view in map(attrgetter, lists):
            empty, full = view(ledger)(), view(used)()
            assert empty.empty and not full.empty, view
            assert list(empty.columns) == list(full.columns), view
        assert list(used.rebalances("never-run").columns) == list(used.rebalances(story.index).columns)
        empty, full = (used.constituents(index, story.day, story.day) for index in ("never-run", story.index))
        assert empty.empty and set(empty.columns) == set(full.columns)


def test_what_is_overdue_now_was_not_overdue_then(connection, story):
    later = replace(connection, clock=lambda: datetime.now(UTC) + timedelta(400))
    for moment, overdue in ((None, True), (datetime.fromisoformat(story.before), False)):
        attention = status.indices(known_at(later, moment))[0]["attention"]
        assert any("overdue" in item for item in attention) is overdue


@pytest.mark.parametrize(
    "values", [[1000.0], [0.0, 1e-17, 0.0], [-5.4, None, 0.0], [1e-6, 1e12], [99.5, 100.2]]
)
@pytest.mark.parametrize("step", [1, 40, 9000])
def test_a_chart_s_axes_enclose_its_line_and_name_each_tick_once(values, step):
    days = [date(2000, 1, 3) + timedelta(step * n) for n in range(len(values))]
    drawn = chart(days, {"current": values}, 600, 200)
    assert all(drawn.y.end <= drawn.y(value) <= drawn.y.start for value in values if value is not None)
    assert drawn.lines["current"].count("M") == 1 + values.count(None)
    for ticks in (drawn.x_ticks, drawn.y_ticks):
        assert 1 <= len({text for _, text in ticks}) == len(ticks) <= 8
