from chromium import assert_fits_a4_and_a_phone
from confounded import CLASSES, IMAGERY, recording
from lab_files import QUICK, save

import swpc_core

MARKUP = "<script>alert(1)</script>"
IMAGE = '"><img src=x onerror=alert(2)>$^$'


def test_the_decoder_s_page_fetches_nothing_and_users_names_stay_text(browser, tmp_path):
    raw = recording("imagery", 10).rename_channels({"FC3": "<i>&amp;"})
    source, page = save(raw, tmp_path / "<u>day.fif"), tmp_path / "page.html"
    swpc_core.fit(source, {MARKUP: "L", IMAGE: "R"}, IMAGERY, settings=QUICK, report=page)
    browser.get(page.as_uri())

    def ask(expression):
        return browser.execute_script(f"return {expression}")

    words = ask("document.body.textContent")
    assert all(name in words for name in (MARKUP, IMAGE, "<i>&amp;", "<u>day.fif"))
    assert ask("document.querySelectorAll('script, i, u, [onerror]').length") == 0
    images = ask("[...document.images].map(i => [i.src.slice(0, 5), i.naturalWidth > 0, !!i.alt])")
    assert images == [["data:", True, True]] * 5
    assert ask("performance.getEntriesByType('resource').length") == 0
    assert browser.get_log("browser") == []  # a fetch that was refused would show here
    assert ask("document.documentElement.scrollWidth <= window.innerWidth")
    assert_fits_a4_and_a_phone(browser)


def test_short_names_keep_their_tables_whole_on_a_phone(browser, tmp_path):
    page = tmp_path / "page.html"
    swpc_core.fit(recording("imagery", 10), CLASSES, IMAGERY, settings=QUICK, report=page)
    browser.get(page.as_uri())
    assert_fits_a4_and_a_phone(browser)
