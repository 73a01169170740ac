"""Start the Chromium that is on PATH, so that Selenium downloads nothing."""

import os
import shutil

from selenium.webdriver import Chrome, ChromeOptions, ChromeService

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1366,768",
)


def start_chromium(profile):
    binary, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if binary is None or driver is None:
        raise RuntimeError("install chromium and chromedriver (Debian: chromium, chromium-driver)")
    options = ChromeOptions()
    options.binary_location = binary
    for flag in (*FLAGS, f"--user-data-dir={profile}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # Chromium's sandbox refuses to run as root
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return Chrome(options, ChromeService(driver))


A4_PX, PHONE_PX = 703, 390  # A4 less its margins of 12 mm
_MEASURE = """
document.querySelectorAll("details").forEach(e => { e.open = true });
const each = (selector, value) => [...document.querySelectorAll(selector)].map(value);
const text = e => { const r = document.createRange(); r.selectNodeContents(e); return r };
const cells = each("td", e => e).filter(e => e.textContent.trim());
const labelled = e => !e.previousElementSibling || e.closest("table").tHead.offsetHeight
  || /^".+"$/.test(getComputedStyle(e, "::before").content);
const room = e => Math.min(innerWidth, e.closest("table").parentNode.getBoundingClientRect().right);
const hidden = e => !e.offsetWidth || text(e).getBoundingClientRect().right > room(e) + 1;
return {
  page: document.documentElement.scrollWidth,
  cells: cells.length,
  hidden: cells.filter(e => hidden(e) || !labelled(e)).map(e => e.parentNode.textContent),
  type: Math.min(...cells.map(e => parseFloat(getComputedStyle(e).fontSize))),
  scale: Math.min(1, ...each("img", e => e.width / e.naturalWidth)),
};
"""


def assert_fits_a4_and_a_phone(browser):
    """No cell of the open page is cut off, hidden or unlabelled, and all type is legible."""
    try:
        for media, width, least_px in (("print", A4_PX, 8), ("screen", PHONE_PX, 11)):
            size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
            browser.execute_cdp_cmd("Emulation.setScrollbarsHidden", {"hidden": True})
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
            found = browser.execute_script(_MEASURE)
            assert found["cells"] and not found["hidden"], (media, found["hidden"][:3])
            assert found["page"] <= width and found["type"] >= least_px, (media, found)
            assert found["scale"] * 7 * 200 / 72 >= 9, media  # a figure's 7 points at 200 dpi
    finally:
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
