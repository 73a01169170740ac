"""Only the address that swpc printed opens the page."""

import json
import queue
from contextlib import ExitStack
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus
from websockets.sync.client import connect

from swpc_lab.live.server import Notice, PageServer


class Scene:
    def __init__(self):
        self.actions = queue.Queue()

    def view(self):
        return {"answer": 42}

    def act(self, action, value, page):
        self.actions.put((action, value))


@pytest.fixture(scope="module")
def server():
    with PageServer(Scene(), lambda: 7.0) as server:
        yield server


def get(server, path, **headers):
    address = urlsplit(server.address)
    connection = HTTPConnection(address.netloc, timeout=60)
    connection.request("GET", path.format(token=address.path), headers=headers)
    with connection.getresponse() as response:
        return response.status, response.headers


def socket(server, origin):
    return connect(f"ws{server.address[4:]}socket", origin=origin, proxy=None, open_timeout=60)


def test_the_page_is_on_loopback_and_may_load_nothing_from_elsewhere(server):
    assert server.address.startswith("http://127.0.0.1:")
    status, headers = get(server, "{token}")
    assert status == 200 and "default-src 'self'" in headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {}, 403),
        ("/wrong/main.js", {}, 403),
        ("{token}", {"Host": "elsewhere.invalid"}, 403),
        ("{token}", {"Origin": "http://elsewhere.invalid"}, 403),
        ("{token}../server.py", {}, 404),
        ("{token}report", {}, 404),
    ],
)
def test_other_requests_are_refused(server, path, headers, status):
    assert get(server, path, **headers)[0] == status


def test_an_address_that_was_cut_short_says_so(server):
    assert get(server, urlsplit(server.address).path[:-1])[0] == 403


def test_a_view_that_fails_does_not_leave_the_page_frozen():
    with (
        PageServer(Notice({"text": object()}), lambda: 7.0) as broken,
        socket(broken, f"http://{urlsplit(broken.address).netloc}") as page,
        pytest.raises(ConnectionClosedError),
    ):
        page.recv(10)


@pytest.mark.parametrize("origin", [None, "null", "http://127.0.0.1:1"])
def test_only_its_own_page_may_talk_to_it(server, origin):
    with pytest.raises(InvalidStatus, match="403"):
        socket(server, origin)


def test_a_view_is_sent_only_once_the_last_is_drawn_but_the_farewell_always():
    with ExitStack() as pages, ExitStack() as serving:
        own = serving.enter_context(PageServer(notice := Notice({"text": "old"}), lambda: 7.0))
        page = pages.enter_context(socket(own, f"http://{urlsplit(own.address).netloc}"))
        assert json.loads(page.recv(60))["text"] == "old"
        for number in range(20):
            notice.content["text"] = number
            page.send('["anything", null]')
            page.send('["clock", 0]')
            assert "clock" in json.loads(page.recv(60))
        page.send('["drawn", null]')
        assert json.loads(page.recv(60))["text"] == 19
        serving.close()
        assert json.loads(page.recv(60))["last"]


def test_a_page_gets_the_view_and_a_broken_message_does_no_harm(server):
    with socket(server, f"http://{urlsplit(server.address).netloc}") as page:
        assert json.loads(page.recv(60)) == {"at": 7, "answer": 42}
        for message in ("{", "3", '["stop", null]'):
            page.send(message)
        assert server.scene.actions.get(timeout=60) == ("stop", None)
    assert server.scene.actions.get(timeout=60) == ("leave", None)
