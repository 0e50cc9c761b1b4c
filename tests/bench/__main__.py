"""Measures pyhwr beside its peers, as docs/performance.md describes. A ratio is the peer's time over ours."""

import argparse
import json
import os
from pathlib import Path

from threadpoolctl import threadpool_limits

from pyhwr.errors import InputError
from pyhwr.files import write_text
from tests.bench import commands, decoding, gaussian_scoring, kmeans, line_member, training_pass
from tests.bench.system import ROOT, synthetic_system, trained_system

PAIRS = {
    "gaussian_scoring": (gaussian_scoring.measure, 3),
    "training_pass": (training_pass.measure, 2),
    "decoding": (decoding.measure, 2),
    "kmeans": (lambda _: kmeans.measure(), 1),
    "line_member": (line_member.measure, 100),
}
ON_REQUEST = {"growth": commands.growth, "two_jobs": commands.two_jobs}


def show(figures, indent="  "):
    for name, value in figures.items():
        if isinstance(value, dict):
            print(f"{indent}{name}")
            show(value, indent + "  ")
        else:
            print(f"{indent}{name} {value:.4g}" if isinstance(value, float) else f"{indent}{name} {value}")


def main():
    known = [*PAIRS, *ON_REQUEST]
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    parser.add_argument("keys", nargs="*", help=f"any of {', '.join(known)}; by default the first five")
    parser.add_argument(
        "--work",
        default=os.environ.get("PYHWR_WORK"),
        help="the work folder of recipes/iamondb/run.sh (default: $PYHWR_WORK, or else a synthetic system)",
    )
    parser.add_argument("--output", type=Path, default=ROOT / "build/bench.json", help="is replaced")
    options = parser.parse_args()
    if unknown := [key for key in options.keys if key not in known]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(known)}")
    try:
        system = trained_system(Path(options.work)) if options.work else synthetic_system()
    except (InputError, OSError) as error:
        parser.error(f"{error}\n--work takes a folder in which recipes/iamondb/run.sh has finished stage 3.")

    ratios, details = {}, {}
    for key in options.keys or PAIRS:
        print(f"{key}, {system.name}", flush=True)
        if key in PAIRS:
            measure, bar = PAIRS[key]
            with threadpool_limits(1):
                details[key] = measure(system) | {"bar": bar}
            ratios[key] = round(details[key]["ratio"], 2)
        else:
            details[key] = ON_REQUEST[key](system)
        show(details[key])
    options.output.parent.mkdir(parents=True, exist_ok=True)
    write_text(options.output, json.dumps({**ratios, "system": system.name, "details": details}, indent=2))
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()
