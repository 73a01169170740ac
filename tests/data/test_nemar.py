"""The fallback to NEMAR, with both hosts on loopback."""

import hashlib
import json

import pytest
from file_server import self_signed, serving

from swpc_core.datasets import bnci, download
from swpc_core.datasets.catalog import describe
from swpc_core.errors import SwpcError
from swpc_core.settings.settings import Settings

FILES = {"B03T.mat": b"training" * 99, "B03E.mat": b"evaluation" * 99}
INDEX, MANIFEST = "/nm000135/", "/nm000135/v1.0.1/manifest.json"


@pytest.fixture
def hosts(tmp_path, tmp_path_factory, monkeypatch):
    """BNCI's own, which has no files, and NEMAR."""
    published = {
        ("004-2014", name): hashlib.sha256(content).hexdigest() for name, content in FILES.items()
    }
    monkeypatch.setattr(bnci, "_checksums", lambda: published)
    monkeypatch.setattr(download, "sleep", lambda seconds: None)
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    tls, certificate = self_signed(tmp_path_factory.mktemp("tls"))
    for name in ("SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"):
        monkeypatch.setenv(name, certificate)
    with serving() as own, serving(tls) as copy:
        monkeypatch.setattr(bnci, "HOST", own.url)
        monkeypatch.setattr(download, "NEMAR", copy.url)
        versions = [
            {"version": tag, "manifest_url": f"/nm000135/{tag}/manifest.json"}
            for tag in ("v1.0.0", "v1.0.1")
        ]
        index = {"dataset_id": "nm000135", "latest": "v1.0.1", "versions": versions}
        entries = [{"path": f"sourcedata/{n}", "url": f"{copy.url}/objects/{n}"} for n in FILES]
        copy.files = {f"/objects/{name}": content for name, content in FILES.items()}
        copy.files |= {INDEX: json.dumps(index).encode(), MANIFEST: json.dumps(entries).encode()}
        yield own, copy


def fetch(**settings):
    return bnci.fetch(describe("MI4", Settings(download=settings)), "3")


def stored(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("fault", [404, 403, 503, "wrong bytes"])
def test_the_copy_is_fetched_when_the_host_fails(hosts, tmp_path, fault):
    own, copy = hosts
    own.files = {f"/~bci/database/004-2014/{name}": content for name, content in FILES.items()}
    own.faults = [fault]
    fetch()
    assert stored(tmp_path) == FILES
    assert copy.requested == [INDEX, MANIFEST, "/objects/B03T.mat"]


@pytest.mark.parametrize(
    ("path", "answer", "cause"),
    [
        ("/objects/B03T.mat", b"another file", "wrong bytes"),
        (MANIFEST, b'[{"path": "README"}]', "sourcedata/B03T.mat"),
        (INDEX, b"<html>", "JSON"),
    ],
)
def test_a_faulty_copy_is_refused_and_both_causes_are_named(hosts, tmp_path, path, answer, cause):
    hosts[1].files[path] = answer
    with pytest.raises(SwpcError, match=rf"404 .*; nor from {hosts[1].url} .*{cause}.* by hand"):
        fetch(verify=False)
    assert not stored(tmp_path)


def test_with_a_mirror_no_other_host_is_asked(hosts):
    own, copy = hosts
    with pytest.raises(SwpcError, match="404"):
        fetch(mirror=own.url)
    assert not copy.requested


def test_the_ids_are_moabbs():
    from moabb import datasets

    for code, name in bnci.MOABB_CLASS.items():
        assert getattr(datasets, name).nemar_id == bnci.NEMAR_ID[code]
