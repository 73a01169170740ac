"""How quiet decoders keep in pure rest, and how they do on a recording from another lab.

    python benchmarks/quiet.py swpc_plus swpc --graz sample.gdf

For each PhysioNet subject, a decoder is fitted on the imagery runs and decodes R01, a minute of
rest with open eyes. The Graz recording is BioSig's `t310_ERDSMaps/sample.gdf`: each half of it
trains a decoder for the other. Nothing is downloaded.
"""

import argparse
import os
from pathlib import Path

from swpc_core.config.loading import load_settings
from swpc_core.config.settings import Settings
from swpc_core.data.prepare import halve
from swpc_core.decoder.fitting import fit_decoder
from swpc_core.errors import SwpcError
from swpc_core.methods import METHODS
from swpc_core.sources import catalog, physionet
from swpc_core.sources.cache import cache_root
from swpc_core.sources.readers.content import ReadOptions
from swpc_core.sources.readers.files import read_file, read_signal
from swpc_core.sources.readers.trials import Paradigm, make_cues

GRAZ = Paradigm({"left": ("769",), "right": ("770",)}, (0, 5), ())
METRICS = ("acc", "triggered_acc", "hit_rate", "wrong_rate", "false_per_min", "delay_s")


def pure_rest(method: str, subject: str, settings: Settings, budgeted: bool) -> str:
    spec = catalog.describe("physionet", settings)
    path = physionet.subject_files(subject)[0].path.with_name(f"S{int(subject):03d}R01.edf")
    rest = read_signal(path, ReadOptions()).as_recording("R01")
    runs = physionet.load(spec, subject)
    decoder = fit_decoder(runs, spec.classes, settings, method, spec.mains_hz, budgeted=budgeted)
    trace = decoder.trace(rest)
    minutes = (trace.windows.outputs.gate >= 0).sum() * decoder.step / decoder.sfreq / 60
    count = len(trace.commands)
    return f"{count} commands in {minutes:.2f} min, {count / minutes:.1f} a minute"


def graz_halves(method: str, path: Path, settings: Settings, budgeted: bool) -> dict[str, str]:
    content = read_file(path, ReadOptions())
    halves, lines = halve(content.as_recording("Graz", make_cues(content, GRAZ))), {}
    for train, test in (halves, halves[::-1]):
        decoder = fit_decoder([train], tuple(GRAZ.classes), settings, method, budgeted=budgeted)
        scores = decoder.score([test])
        lines[test.name] = ", ".join(f"{key} {scores[key]:.2f}" for key in METRICS if key in scores)
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("methods", nargs="+", choices=METHODS, metavar="METHOD")
    parser.add_argument("--data", help="the data folder; MNE_DATA by default")
    parser.add_argument("--subjects", nargs="*", type=int, default=[1, 2, 15])
    parser.add_argument("--graz", type=Path, help="default: DATA/recordings/graz_left_right.gdf")
    parser.add_argument("--false-per-min", type=float, help="calibrate every method to this budget")
    args = parser.parse_args()
    if args.data:
        os.environ["MNE_DATA"] = args.data
    graz = args.graz or cache_root() / "recordings" / "graz_left_right.gdf"
    budgeted = args.false_per_min is not None
    settings = load_settings({"false_per_min": args.false_per_min} if budgeted else {})
    for method in args.methods:
        for subject in args.subjects:
            line = pure_rest(method, str(subject), settings, budgeted)
            print(f"{method}, R01 of subject {subject}: {line}", flush=True)
        for half, line in graz_halves(method, graz, settings, budgeted).items():
            print(f"{method}, tested on {half}: {line}", flush=True)


if __name__ == "__main__":
    try:
        main()
    except SwpcError as error:
        raise SystemExit(f"error: {error}") from None
