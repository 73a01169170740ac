"""Nothing in `format1/` is ever edited, added or removed."""

import hashlib
from pathlib import Path

HERE = Path(__file__).parent


def checksums():
    files = [path for path in (HERE / "format1").rglob("*") if "__pycache__" not in path.parts]
    return {
        path.relative_to(HERE).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in files
        if path.is_file()
    }


def test_the_fixtures_are_those_of_the_release():
    rows = [line.split("  ") for line in (HERE / "SHA256SUMS").read_text().splitlines()]
    assert checksums() == {name: digest for digest, name in rows}
