"""A run's page in a real browser."""

from chromium import assert_fits_a4_and_a_phone
from report.made_up import HOSTILE, Run, numbered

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


def test_the_page_prints_whole_and_reads_on_a_phone(tmp_path, browser):
    config = {"methods": ["song2022", "swpc", "swpc_plus"], "experiments": EXPERIMENTS}
    subjects = {"a laboratory's own recordings": numbered(40), "b": ("a_long_subject_name", "2")}
    run = Run(tmp_path, subjects, config | {"scenarios": ["within"]}, classes=tuple("abcd"))
    browser.get(run.invent().page().as_uri())
    assert_fits_a4_and_a_phone(browser)
