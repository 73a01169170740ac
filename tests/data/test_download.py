import hashlib
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from file_server import self_signed, serving

from swpc_core.datasets import download
from swpc_core.datasets.catalog import describe
from swpc_core.datasets.download import RemoteFile, fetch_file
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Settings

CONTENT = bytes(range(256)) * 10_000
SHA256 = hashlib.sha256(CONTENT).hexdigest()
RECEIPT = [{"file": "A01T.mat", "bytes": len(CONTENT), "sha256": SHA256}]


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    waited = []
    monkeypatch.setattr(download, "sleep", waited.append)
    return waited


@pytest.fixture
def server():
    with serving() as server:
        server.files["/data/A01T.mat"] = CONTENT
        yield server


@pytest.fixture
def file(server, tmp_path):
    path = tmp_path / "not" / "yet" / "A01T.mat"
    return RemoteFile(f"{server.url}/data/A01T.mat", path, SHA256)


def place(file, content):
    file.path.parent.mkdir(parents=True)
    file.path.write_bytes(content)


def fetch(file, **settings):
    return [fetch_file(describe("MI1", Settings(download=settings)), file)]


def refusal(file, **settings):
    with pytest.raises(SwpcError) as raised:
        fetch(file, **settings)
    return str(raised.value)


def test_a_file_is_downloaded_once_into_a_new_folder(server, file):
    assert fetch(file) == fetch(file) == RECEIPT
    assert file.path.read_bytes() == CONTENT
    assert list(file.path.parent.iterdir()) == [file.path]
    assert len(server.requested) == 1


def test_a_file_placed_by_hand_needs_no_server(server, file):
    place(file, CONTENT)
    assert fetch(file) == RECEIPT
    assert server.requested == []


@pytest.mark.parametrize("fault", ["break off", "wrong bytes", 429, 503])
def test_a_passing_fault_is_retried_after_growing_waits(server, file, waits, fault):
    server.faults = [fault, fault]
    assert fetch(file, attempts=3) == RECEIPT
    assert waits == [1, 2]


@pytest.mark.parametrize(
    ("fault", "cause", "requests"),
    [
        ("break off", "Connection broken", 2),
        ("wrong bytes", "wrong bytes: its 19 bytes have the SHA-256", 2),
        ("wrong bytes", "download.verify", 2),
        (500, "500 Server Error", 2),
        (403, "403 Client Error: Forbidden", 1),
        (404, "404 Client Error: Not Found", 1),
    ],
)
def test_a_lasting_fault_names_url_cause_and_path(server, file, fault, cause, requests):
    server.faults = [fault] * 5
    message = refusal(file, attempts=2)
    assert file.url in message and cause in message and f"save it as {file.path}" in message
    assert len(server.requested) == requests
    assert list(file.path.parent.iterdir()) == []


def test_a_broken_transfer_is_refused_without_verification_too(server, file):
    server.faults = ["break off"]
    assert "Connection broken" in refusal(file, attempts=1, verify=False)
    assert list(file.path.parent.iterdir()) == []


def test_a_server_that_falls_silent_is_given_up_on(server, file, monkeypatch):
    monkeypatch.setattr(download, "TIMEOUT_S", 0.2)
    server.halfway = Barrier(2)
    assert "timed out" in refusal(file, attempts=1)
    server.halfway.abort()
    assert list(file.path.parent.iterdir()) == []


@pytest.mark.parametrize("content", [b"", CONTENT[:-1], CONTENT[::-1]], ids=["empty", "cut", "bad"])
def test_a_damaged_file_is_named_and_kept(server, file, content):
    place(file, content)
    message = refusal(file)
    assert message.startswith(f"{file.path}: damaged") and "download.verify" in message
    assert file.path.read_bytes() == content
    assert server.requested == []


@pytest.mark.parametrize("cached", [True, False])
def test_without_verification_a_mismatch_is_logged_and_recorded(server, file, caplog, cached):
    server.files["/data/A01T.mat"] = b"other"
    if cached:
        place(file, b"other")
    [entry] = fetch(file, verify=False)
    assert (entry["bytes"], entry["sha256"]) == (5, hashlib.sha256(b"other").hexdigest())
    [warning] = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert str(file.path) in warning and SHA256 in warning


def test_a_mirror_replaces_the_host_and_keeps_the_path(server, file):
    with serving() as mirror:
        mirror.files["/copy/data/A01T.mat"] = CONTENT
        assert fetch(file, mirror=f"{mirror.url}/copy/") == RECEIPT
    assert server.requested == []


def test_a_mirror_that_is_no_url_is_named(file, waits):
    assert "check download.mirror" in refusal(file, mirror="copy")
    assert waits == []


def test_jobs_may_fetch_one_file_at_once(server, file):
    server.halfway = Barrier(4)
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(lambda _: fetch(file, attempts=1), range(4)))
    assert receipts == [RECEIPT] * 4
    assert list(file.path.parent.iterdir()) == [file.path]


def test_a_cache_that_cannot_be_written_is_named_before_any_request(server, file, tmp_path):
    (tmp_path / "not").write_text("a file where the folder should be")
    message = refusal(file)
    assert f"{file.path}: cannot write it" in message and "MNE_DATA" in message
    assert server.requested == []


def test_a_certificate_must_be_trusted(tmp_path, monkeypatch):
    tls, certificate = self_signed(tmp_path)
    with serving(tls) as server:
        server.files["/A01T.mat"] = CONTENT
        file = RemoteFile(f"{server.url}/A01T.mat", tmp_path / "A01T.mat", SHA256)
        assert "certificate verify failed" in refusal(file, attempts=1, verify=False)
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        assert fetch(file) == RECEIPT
