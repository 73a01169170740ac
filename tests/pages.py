"""Run swpc's commands as a user does, and work their pages."""

import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

from selenium.webdriver import ActionChains

PATIENCE_S = 120
"""Only a test that fails waits this long."""
MAIN = "import sys; from swpc_lab.cli.main import main; sys.exit(main())"


def until(condition, what=""):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what or condition}"
        time.sleep(0.2)
    return result


class Program(subprocess.Popen):
    def __init__(self, folder, arguments):
        self.out, self.err = (folder / f"{arguments[0]}-{id(self)}.{n}" for n in ("out", "err"))
        with self.out.open("w") as out, self.err.open("w") as err:
            command = [sys.executable, "-c", MAIN, *map(str, arguments)]
            super().__init__(command, cwd=folder, stdout=out, stderr=err)

    def says(self, pattern):
        def found():
            ended, said = self.poll() is not None, self.err.read_text()
            assert re.search(pattern, said) or not ended, said
            return re.search(pattern, said)

        return until(found, pattern)[0]

    @property
    def address(self):
        return self.says(r"http://127\.0\.0\.1:\S+(?=\n)")

    def interrupt(self):
        self.send_signal(signal.SIGINT)
        assert self.wait(PATIENCE_S) == 0, self.err.read_text()


@contextmanager
def swpc(folder, *arguments):
    with Program(folder, arguments) as program:
        try:
            yield program
        finally:
            program.kill()
            print(program.err.read_text())


class Page:
    def __init__(self, driver, address):
        self.driver = driver
        driver.get(address)

    def text(self, selector):
        """What can be seen of it."""
        script = """return [...document.querySelectorAll(arguments[0])]
            .filter((node) => node.checkVisibility())
            .map((node) => node.innerText ?? node.textContent)"""
        return " ".join(" ".join(self.driver.execute_script(script, selector)).split())

    def shows(self, selector, pattern="."):
        return until(lambda: re.search(pattern, self.text(selector)), f"{pattern} in {selector}")

    def press(self, key):
        ActionChains(self.driver).send_keys(key).perform()

    def press_as(self, key, code):
        """The key in the place `code`, on a layout that gives `key` for it."""
        for kind in ("keyDown", "keyUp"):
            event = {"type": kind, "key": key, "code": code}
            self.driver.execute_cdp_cmd("Input.dispatchKeyEvent", event)

    def is_whole(self, selector):
        """All of it can be seen without scrolling."""
        script = """const node = document.querySelector(arguments[0]);
            return node.scrollHeight <= node.clientHeight + 1
                && node.getBoundingClientRect().bottom <= innerHeight"""
        return self.driver.execute_script(script, selector)

    @contextmanager
    def slowed(self, rate):
        self.driver.execute_cdp_cmd("Emulation.setCPUThrottlingRate", {"rate": rate})
        try:
            yield
        finally:
            self.driver.execute_cdp_cmd("Emulation.setCPUThrottlingRate", {"rate": 1})

    def click(self, selector):
        find = self.driver.find_elements
        until(lambda: any(n.is_displayed() for n in find("css selector", f"{selector}:enabled")))
        self.driver.find_element("css selector", selector).click()

    @contextmanager
    def holding(self, key):
        ActionChains(self.driver).key_down(key).perform()
        yield
        ActionChains(self.driver).key_up(key).perform()

    def imagine_until(self, key, condition):
        """In bouts, since a decoder that adapts takes endless imagery for the new rest."""

        def within(seconds):
            deadline = time.monotonic() + seconds
            until(lambda: condition() or time.monotonic() > deadline)
            return condition()

        def bout():
            with self.holding(key):
                within(5)
            return within(5)

        until(bout)

    def go_on_until(self, selector, pattern="."):
        """Start each part of a calibration, and resume it if a busy machine made it pause."""

        def arrived():
            if found := re.search(pattern, self.text(selector)):
                return found
            self.driver.execute_script(
                """[...document.querySelectorAll("#continue, #start")]
                    .find((button) => button.checkVisibility())?.click()"""
            )

        return until(arrived, f"{pattern} in {selector}")
