def test_a_script_s_error_reaches_the_log_that_every_test_checks(browser, tmp_path):
    page = tmp_path / "broken.html"
    page.write_text("<script>missing()</script>")
    browser.get(page.as_uri())
    assert [entry["source"] for entry in browser.get_log("browser")] == ["javascript"]
