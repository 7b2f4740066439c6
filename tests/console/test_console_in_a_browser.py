import re
from urllib.parse import quote

import indexledger


def follow(tab, name, within="main"):
    with tab.expect_navigation():
        tab.locator(within).get_by_role("link", name=name, exact=True).first.click()


def headline(tab):
    return tab.locator(".headline dd").first.inner_text()


def published(story, **view):
    with indexledger.open(story.store) as ledger:
        return f"{ledger.levels(story.index, story.day, story.day, **view)['level'].item():.4f}"


def test_an_auditor_gets_from_the_overview_to_a_restated_day_and_the_votes_behind_it(tab, story):
    now, first = published(story), published(story, view="first")
    assert now != first
    tab.goto("/")
    follow(tab, story.index, "#indices")
    assert tab.locator("#chart .chart .line.first").count() == 1
    marks = tab.locator("#chart .chart .symbol").evaluate_all("all => all.map(mark => mark.classList[1])")
    assert marks == ["disruption", "correction", "rule-change"]

    follow(tab, story.day, "#milestones")
    assert "This level was restated" in tab.locator(".callout").inner_text()
    assert headline(tab) == now
    assert "correction 1" in tab.locator("#contributions tr", has_text=story.security).inner_text()
    follow(tab, "Show it as first published")
    assert headline(tab) == first

    follow(tab, "1", "#corrections")
    assert story.security in tab.locator("#inputs").inner_text()
    votes = tab.locator("#votes tbody tr").all_inner_texts()
    assert [(vote.split()[0], "approve" in vote) for vote in votes] == [("chair", True), ("risk", True)]
    tab.locator("#votes tbody a").first.click()
    assert tab.locator("h1").inner_text().endswith("VoteCast")
    follow(tab, "1", ".facts")
    assert tab.locator("h1").inner_text().startswith("Proposal 1")
    assert tab.locator(".facts .badge").inner_text() == "executed"


def test_a_contribution_leads_to_the_price_on_record(tab, story):
    tab.goto(f"/indices/{story.index}/days/{story.day}")
    tab.locator("#contributions tr", has_text=story.security).get_by_role("link").last.click()
    assert "by correction 1" in tab.locator(".facts").inner_text()
    assert story.security in tab.locator("#rows").inner_text()


def test_known_at_holds_from_page_to_page_until_it_is_lifted(tab, story):
    tab.goto("/")
    tab.get_by_label("Known at").fill(story.before)
    tab.get_by_role("button", name="Go").click()
    follow(tab, story.index, "#indices")
    follow(tab, "Levels")
    tab.get_by_label("To", exact=True).fill(story.day)
    tab.get_by_role("button", name="Show").click()
    follow(tab, story.day, "#levels")
    assert headline(tab) == published(story, view="first")
    assert tab.locator("#corrections").count() == 0
    follow(tab, "Return to now", ".past")
    assert headline(tab) == published(story)


def test_hostile_text_stays_text_on_every_page(tab, story, pages):
    typed = quote(story.hostile, safe="")
    echoing = [f"/events?actor={typed}&{typed}={typed}", f"/?known_at={typed}", f"/notices?index={typed}"]
    showing = set()
    for address in pages + echoing:
        tab.goto(address)
        count, text = tab.evaluate(
            "[document.querySelectorAll('script, img, #injected, [style]').length, document.body.innerText]"
        )
        assert count == 0, address
        showing |= {address} if story.hostile in text else set()
    expected = {"/", "/corrections/1", "/committee", "/proposals/2", "/events", f"/indices/{story.index}"}
    expected.add(f"/indices/{story.index}/factsheet")
    assert expected | set(echoing[1:]) <= showing


def test_the_policy_would_stop_a_script_that_got_in(browser, console):
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(console.address)
        page.evaluate(
            "document.body.append(Object.assign(document.createElement('script'), {text: 'ran=1'}))"
        )
        assert page.evaluate("window.ran") is None


def test_the_widest_pages_fit_a_phone_and_a_sheet_of_paper(tab, story):
    spill = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
    widest = [
        f"/indices/{story.index}{tail}" for tail in ("", "/constituents", "/factsheet", f"/days/{story.day}")
    ]
    for address in ("/", "/committee", "/proposals/1", "/events", *widest):
        tab.goto(address)
        for media, width in (("screen", 390), ("print", 960)):
            tab.emulate_media(media=media)
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate(spill) == 0, (address, media)


def test_the_keyboard_reaches_an_index_past_the_navigation(tab):
    tab.goto("/")
    tab.keyboard.press("Tab")
    assert tab.locator(":focus").inner_text() == "Skip to the content"
    tab.keyboard.press("Enter")
    for _ in range(4):  # verification, the download, the table, its first index
        tab.keyboard.press("Tab")
    with tab.expect_navigation():
        tab.keyboard.press("Enter")
    assert tab.locator("h1").inner_text() == "ftse-ladder-1-3"


def test_the_trail_pages_through_what_a_filter_finds_and_back(tab, story):
    def shown():
        return [int(text) for text in tab.locator("#events tbody td:first-child").all_inner_texts()]

    with indexledger.open(story.store) as ledger:
        expected = ledger.trail("ftse-ladder-1-3", types=["PriceFixed"])["event"].tolist()[::-1]
    tab.goto("/events")
    tab.locator("[name=index]").select_option("ftse-ladder-1-3")
    tab.locator("[name=type]").select_option("PriceFixed")
    with tab.expect_navigation():
        tab.get_by_role("button", name="Show").click()
    newest = shown()
    follow(tab, "Older")
    assert newest + shown() == expected
    assert tab.get_by_role("link", name="Older").count() == 0
    follow(tab, "Newer")
    assert shown() == newest
    assert tab.get_by_role("link", name="Newer").count() == 0


def test_an_index_leads_to_its_factsheet_which_is_styled_and_prints_on_two_sheets_of_a4(tab, story):
    for index in ("ftse-ladder-1-3", "ust-broad-mfi", "ust-broad-eur"):
        tab.goto(f"/indices/{index}")
        follow(tab, "Factsheet")
        assert tab.locator(".line.current").evaluate("line => getComputedStyle(line).fill") == "none"
        assert tab.locator("#growth .chart .back-tested").count() == 2
        sheets = re.findall(rb"/MediaBox \[0 0 (\d+)\S* (\d+)", tab.pdf(prefer_css_page_size=True))
        assert [(int(width) // 10, int(height) // 10) for width, height in sheets] == [(59, 84)] * 2, index
