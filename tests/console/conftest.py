import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from html import unescape
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import sync_playwright

import indexledger
from support.cli import Cli
from support.markets import BASE, fill, heaviest, price

HOSTILE = '"><script>document.title=1</script><img src=x id=injected>{{7*7}}&amp;'
INDEX, BAD_DAY = "mirae-ust-3-5", "2024-03-28"


@pytest.fixture(scope="session")
def story(tmp_path_factory):
    """Four months with a bit of everything, and hostile text wherever a user can type."""
    folder = tmp_path_factory.mktemp("console")
    store, hostile_file = folder / "ledger.db", folder / "<img src=x id=injected>.csv"
    named = {"name": HOSTILE, "description": HOSTILE, "disclosures.data": HOSTILE}
    with indexledger.open(store, actor=f"operator {HOSTILE}") as ledger:
        fill(ledger, kinds=("securities", "amounts", "prices", "futures", "fx"))
        ledger.define(INDEX, base_date=BASE, settings=named)
        for name in ("ftse-ladder-1-3", "ust-broad", "ust-broad-mfi", "ust-broad-eur"):
            ledger.define(name, base_date=BASE)
        ledger.declare_disruption(INDEX, "2024-02-13", "2024-02-14", reason=HOSTILE)
        settings = {"eligibility.max_term": "6y", "description": f"wider {HOSTILE}"}
        ledger.committee.change_methodology(INDEX, "2024-04-15", settings=settings, reason=HOSTILE)
        ledger.run(to="2024-05-31")
        ledger.define("solactive-ust-0-1", id="never-run", base_date=BASE)
        ledger.committee.create(["chair", f"risk {HOSTILE}", "legal"], quorum=2)
        security, bid = heaviest(ledger, INDEX, BAD_DAY)
        price(BAD_DAY, security, bid - 1.5).to_csv(hostile_file, index=False)
        proposal = ledger.correct("prices", hostile_file, reason=HOSTILE).proposal
        before = datetime.now(UTC).isoformat().replace("+00:00", "Z")
        for member in ("chair", f"risk {HOSTILE}"):
            with indexledger.open(store, actor=member) as theirs:
                theirs.committee.vote(proposal, "approve", reason=HOSTILE)
        ledger.committee.review(INDEX, reason=HOSTILE)
        ledger.committee.complain(f"=1+1 {HOSTILE}", complainant=HOSTILE, id=INDEX)
    return SimpleNamespace(
        store=store, index=INDEX, day=BAD_DAY, security=security, before=before, hostile=HOSTILE
    )


@contextmanager
def _serving(store, *options, env=None):
    command = Cli(store).command("serve", "--port", "0", *options)
    ours = {name: value for name, value in os.environ.items() if not name.startswith("INDEXLEDGER_")}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=ours | (env or {})) as process:
        try:
            announced = process.stderr.readline()
            assert "Serving" in announced, announced + process.stderr.read()
            address = re.search(r"http://\S+(?=/$)", announced)[0]
            with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
                client.address, client.announced = address, announced
                yield client
        finally:
            process.terminate()
        assert "Traceback" not in (said := process.stderr.read()), said
        assert process.wait() == 0


@pytest.fixture(scope="session")
def serving():
    """`with serving(store, *options) as client` runs the real command on a free loopback port."""
    return _serving


@pytest.fixture(scope="session")
def console(story):
    with _serving(story.store) as client:
        yield client


@pytest.fixture(scope="session")
def verified():
    """Waits for a console's verification to end, and gives its answer."""

    def wait(client):
        while (answer := client.get("/api/v1/verification").json())["facts"]["status"] == "running":
            time.sleep(0.1)
        return answer

    return wait


@pytest.fixture(scope="session")
def links():
    return lambda html: [unescape(href) for href in re.findall(r'<a [^>]*href="(/[^"#]*)', html)]


@pytest.fixture(scope="session")
def pages(story, console, verified):
    """An address for every page, and for each kind of index, notice and event."""
    verified(console)
    found = ["/", "/corrections", "/corrections/1", "/committee", "/proposals/1", "/proposals/2"]
    found += ["/notices", "/events", "/verification", "/api", "/indices/never-run"]
    for index in (story.index, "ftse-ladder-1-3", "ust-broad-mfi", "ust-broad-eur"):
        found += [
            f"/indices/{index}{tail}" for tail in ("", "/constituents", "/analytics", f"/days/{story.day}")
        ]
    found += [f"/indices/{story.index}/{tail}" for tail in ("levels", "rebalances", "rulebook", "factsheet")]
    found += [f"/indices/{story.index}/days/{day}" for day in (BASE, "2024-02-13")]
    notices = {row["kind"]: row["id"] for row in console.get("/api/v1/notices").json()["rows"]}
    events = {row["type"]: row["event"] for row in console.get("/api/v1/events?limit=9999").json()["rows"]}
    return found + [f"/notices/{n}" for n in notices.values()] + [f"/events/{n}" for n in events.values()]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = (
            shutil.which("chromium")
            or shutil.which("chromium-browser")
            or playwright.chromium.executable_path
        )
        if not Path(path).exists():
            stop = pytest.fail if os.environ.get("CI") else pytest.skip
            stop("there is no Chromium: install your system's, or run `playwright install chromium`")
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def tab(browser, console):
    """A browser tab on the console. Anything that Chromium complains of fails the test."""
    complaints = []
    with browser.new_context(base_url=console.address, viewport={"width": 1280, "height": 800}) as context:
        page = context.new_page()
        page.on("console", lambda message: complaints.append(message.text))
        yield page
    assert [text for text in complaints if "status of 40" not in text] == []
