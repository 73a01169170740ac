"""A run's page in a real browser."""

from report.made_up import HOSTILE, Run

from swpc_core.settings.settings import EXPERIMENTS

NAME = f'<img src="x" onerror="document.title=1">{HOSTILE}'


def test_the_page_needs_no_network_and_names_stay_text(tmp_path, browser):
    config = {"methods": ["cec", "swpc", "swpc_plus"], "experiments": EXPERIMENTS}
    run = Run(tmp_path, {NAME: (NAME, "2")}, config, (NAME,), (NAME, "b")).invent()
    page = run.page()
    for file in (*tmp_path.glob("*.png"), *tmp_path.rglob("*.csv")):
        file.unlink()
    browser.set_network_conditions(offline=True, latency=0, throughput=0)
    try:
        browser.get(page.as_uri())
    finally:
        browser.delete_network_conditions()

    def each(selector, value):
        found = f"[...document.querySelectorAll('{selector}')]"
        return browser.execute_script(f"return {found}.map(e => {value})")

    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    items = [*run.contents.tables.values(), *run.contents.figures.values()]
    assert sorted(each("h3", "e.textContent")) == sorted(item.title for item in items)
    assert each("img", "e.naturalWidth > 500") == [True] * len(run.contents.figures)
    assert each("script, input, iframe", "e.tagName") == []
    assert NAME in each("#summary", "e.textContent")[0]
    assert NAME in each("th", "e.textContent") and NAME in each("td", "e.textContent")
    assert all(each("nav a", "!!document.querySelector(e.hash)"))
