"""Headless Chromium for the pages' tests. `make test-browser` runs them; `make test` does not."""

import pytest
from chromium import start_chromium


@pytest.fixture(scope="session")
def chromium(tmp_path_factory):
    driver = start_chromium(tmp_path_factory.mktemp("chromium"))
    yield driver
    driver.quit()


@pytest.fixture
def browser(chromium):
    """A Selenium driver. The test fails if a script on its pages throws an error."""
    chromium.get_log("browser")
    yield chromium
    chromium.get("about:blank")
    log = chromium.get_log("browser")
    assert [entry["message"] for entry in log if entry["source"] == "javascript"] == []
