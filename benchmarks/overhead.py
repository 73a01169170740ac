"""Start-up and scheduling as a share of a real run at the paper's data sizes.

Runs SWPC with five seeds for one subject of MI1, in both scenarios, on full-size files made in
BNCI's format. Downloading and filtering come first and are left out: the paper does them once for
all methods. On one core, all time outside the jobs' own work is overhead.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from bnci_files import write_subject  # noqa: E402

from swpc_core.sources.catalog import PAPER_SUBJECTS  # noqa: E402


def snakemake(folder: Path, targets: list[str]) -> float:
    command = [sys.executable, "-m", "snakemake", *targets, "-s", str(ROOT / "Snakefile"), "-c1"]
    command += ["--config", "datasets=[MI1]", "methods=[swpc]", "download={verify: false}"]
    # The planted signal would keep the search going. The shortest training is the worst case.
    command += ["training={max_epochs: 100}"]
    environment = os.environ | {"MNE_DATA": str(folder / "cache")}
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def main(folder: Path) -> None:
    for subject in PAPER_SUBJECTS["MI1"]:
        write_subject(folder / "cache", "MI1", int(subject), trials_per_run=48)
    snakemake(folder, ["results/datasets.csv"])
    totals = []
    for scenario in ("within", "cross"):
        wall = snakemake(folder, [f"results/work/MI1/{scenario}/1/main/swpc.csv"])
        logs = "".join(
            f.read_text() for f in (folder / "results/logs/MI1" / scenario).rglob("*.log")
        )
        work = sum(map(float, re.findall(r" wrote .* in ([\d.]+) s", logs)))
        print(f"{scenario}: {wall:.0f} s, of which {1 - work / wall:.1%} overhead")
        totals.append((work, wall))
    work, wall = map(sum, zip(*totals, strict=True))
    print(f"both: {wall:.0f} s, of which {1 - work / wall:.1%} overhead")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
