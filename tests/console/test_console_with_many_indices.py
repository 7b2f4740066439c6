from support.families import MANY, family


def test_many_indices_are_summed_up_paged_and_typed_rather_than_picked(ledger, store, tmp_path, serving):
    family(ledger, tmp_path, MANY, last="2024-02-01").run("z-long-*")
    with serving(store) as console:

        def rows(**query):
            return console.get("/", params=query).raise_for_status().text.count('<tr class="tall">')

        assert 'href="/?index=bands&amp;state=defined">55</a>' in console.get("/").text
        assert rows() == 100
        assert rows(table="indices", page=2) == 10
        assert rows(state="defined") == 55
        assert rows(index="z-*-1?", state="up to date") == 10
        assert console.get("/?state=late").status_code == 400
        assert len(console.get("/api/v1/indices?index=bands&state=defined").json()["rows"]) == 55
        for page in ("/events", "/notices"):
            assert '<input name="index"' in console.get(page).text
        assert "Rebalance of z-long-1 " in console.get("/notices?index=z-long-1").text
        ledger.run()
        assert rows(state="defined") == 0
