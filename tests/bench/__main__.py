"""Measures pyhwr beside its peers, as docs/performance.md describes. A ratio is the peer's time over ours."""

import argparse
import json
import os
import tempfile
from importlib import import_module
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text
from pyhwr.cli.main import use_one_thread

# The module and function of each key, and the ratio that it is to reach.
BENCHMARKS = {
    "tables": ("tables", "measure", 1),
    "start_up": ("tables", "start_up", None),
    "gaussian_scoring": ("engine", "likelihoods", 2),
    "training_pass": ("engine", "training_pass", 2),
    "decoding": ("engine", "decoding", 2),
    "kmeans": ("kmeans", "measure", 1),
    "line_member": ("line_member", "measure", 100),
    "one_word": ("reading", "one_word", 2),
    "ten_pages": ("reading", "ten_pages", 3),
    "pad": ("services", "pad", None),
    "clients": ("services", "clients", None),
    "query": ("services", "query", None),
    "growth": ("commands", "growth", None),
    "two_jobs": ("commands", "two_jobs", None),
}
ON_REQUEST = ("one_word", "ten_pages", "pad", "clients", "query", "growth", "two_jobs")
WITH_KALDI = ("tables", "engine")


def show(figures, indent="  "):
    for name, value in figures.items():
        if isinstance(value, dict):
            print(f"{indent}{name}")
            show(value, indent + "  ")
        else:
            print(f"{indent}{name} {value:.4g}" if isinstance(value, float) else f"{indent}{name} {value}")


def parse_options():
    parser = argparse.ArgumentParser(prog="python -m tests.bench", description=__doc__)
    parser.add_argument(
        "keys", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; by default those before one_word"
    )
    parser.add_argument(
        "--work",
        type=Path,
        default=os.environ.get("PYHWR_WORK") or None,
        help="the work folder of recipes/iamondb/run.sh (default: $PYHWR_WORK, or else a synthetic system)",
    )
    parser.add_argument(
        "--kaldi",
        type=Path,
        default=os.environ.get("PYHWR_KALDI") or None,
        help="the folder of Kaldi's programs (default: $PYHWR_KALDI)",
    )
    parser.add_argument("--earlier", type=Path, help="the pyhwr command of an earlier release")
    parser.add_argument(
        "--size", type=float, default=1, help="the fraction of the full data to use beside Kaldi"
    )
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[2] / "build/bench.json")
    options = parser.parse_args()
    if unknown := [key for key in options.keys if key not in BENCHMARKS]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(BENCHMARKS)}")
    options.keys = options.keys or [key for key in BENCHMARKS if key not in ON_REQUEST]
    has_kaldi = options.kaldi and (options.kaldi / "compile-graph").exists()
    if not has_kaldi and any(BENCHMARKS[key][0] in WITH_KALDI for key in options.keys):
        parser.error(
            "Kaldi's programs are needed. Install them with micromamba create -p ENV -c conda-forge "
            "'kaldi=*=cpu*', and set PYHWR_KALDI=ENV/bin."
        )
    if not options.earlier and any(BENCHMARKS[key][0] == "reading" for key in options.keys):
        parser.error("install an earlier release in another environment, and give its pyhwr as --earlier.")
    return options


def main():
    options = parse_options()
    use_one_thread()  # before NumPy is imported, and for both sides' commands
    from tests.bench.system import synthetic_system, trained_system, write_system
    from tests.bench.timing import Bench

    try:
        system = trained_system(options.work.resolve()) if options.work else synthetic_system()
    except (InputError, OSError) as error:
        raise SystemExit(
            f"{error}\n--work takes a folder in which recipes/iamondb/run.sh has finished."
        ) from None
    ratios, details = {}, {}
    for key in options.keys:
        print(f"{key}, {system.name}", flush=True)
        module, function, bar = BENCHMARKS[key]
        with tempfile.TemporaryDirectory() as folder:
            write_system(system, Path(folder))
            kaldi, earlier = (path and path.resolve() for path in (options.kaldi, options.earlier))
            bench = Bench(system, Path(folder), kaldi, options.size, earlier)
            figures = getattr(import_module(f"tests.bench.{module}"), function)(bench)
        details[key] = figures | ({"bar": bar} if bar else {})
        if bar:
            ratios[key] = round(figures["ratio"], 2)
        show(details[key])
        results = {**ratios, "system": system.name, "size": options.size, "details": details}
        write_text(options.output, json.dumps(results, indent=2))
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()
