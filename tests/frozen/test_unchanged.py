"""Nothing in a format's folder is ever edited, added or removed."""

import hashlib
from pathlib import Path

HERE = Path(__file__).parent


def test_the_files_are_those_that_the_releases_made():
    files = [p for p in HERE.glob("format*/**/*") if p.is_file() and "__pycache__" not in p.parts]
    found = {
        p.relative_to(HERE).as_posix(): hashlib.sha256(p.read_bytes()).hexdigest() for p in files
    }
    rows = [line.split("  ") for line in (HERE / "SHA256SUMS").read_text().splitlines()]
    assert found == {name: digest for digest, name in rows}
