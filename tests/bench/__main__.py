"""Measures pyhwr beside its peers, as docs/performance.md describes. A ratio is the peer's time over ours."""

import argparse
import json
import os
import tempfile
from importlib import import_module
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text
from pyhwr.base.threads import use_one_thread
from tests.bench.publish import processor, publish

# The module and function of each key, and the ratio that it is to reach.
BENCHMARKS = {
    "tables": ("tables", "measure", 1.7),
    "start_up": ("tables", "start_up", None),
    "streaming": ("tables", "streaming", None),
    "gaussian_scoring": ("engine", "likelihoods", 4),
    "training_pass": ("engine", "training_pass", 2),
    "decoding": ("engine", "decoding", 2),
    "ctc": ("ctc", "measure", 10),
    "kmeans": ("kmeans", "measure", 1),
    "line_member": ("line_member", "measure", 100),
    "one_word": ("reading", "one_word", 1.2),
    "forty_pages": ("reading", "forty_pages", 1.5),
    "second_export": ("services", "second_export", 10),
    "pad": ("services", "pad", None),
    "pad_page": ("pad", "measure", None),
    "clients": ("services", "clients", None),
    "query": ("services", "query", None),
    "growth": ("commands", "growth", None),
    "two_jobs": ("commands", "two_jobs", None),
}
ON_REQUEST = (
    "one_word",
    "forty_pages",
    "second_export",
    "pad",
    "pad_page",
    "clients",
    "query",
    "growth",
    "two_jobs",
)
WITH_KALDI = ("tables", "start_up", "training_pass", "decoding")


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
    parser.add_argument("--publish", action="store_true", help="write the figures into docs/performance.md")
    options = parser.parse_args()
    if unknown := [key for key in options.keys if key not in BENCHMARKS]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(BENCHMARKS)}")
    options.keys = options.keys or [key for key in BENCHMARKS if key not in ON_REQUEST]
    return options


def main():
    options = parse_options()
    use_one_thread()  # before NumPy is imported, and for both sides' commands
    from tests.bench.system import synthetic_system, trained_system, write_system
    from tests.bench.timing import Bench, MissingPeerError

    try:
        system = trained_system(options.work.resolve()) if options.work else synthetic_system()
    except (InputError, OSError) as error:
        raise SystemExit(
            f"{error}\n--work takes a folder in which recipes/iamondb/run.sh has finished."
        ) from None
    ratios, details, skipped = {}, {}, {}
    conditions = {"processor": processor(), "system": system.name, "size": options.size}
    kaldi, earlier = (path and path.resolve() for path in (options.kaldi, options.earlier))
    print(conditions["processor"])
    for key in options.keys:
        print(f"{key}, {system.name}", flush=True)
        module, function, bar = BENCHMARKS[key]
        try:
            with tempfile.TemporaryDirectory() as folder:
                bench = Bench(system, Path(folder), kaldi, options.size, earlier)
                if key in WITH_KALDI:
                    bench.require_kaldi()
                if module == "reading" and not earlier:
                    raise MissingPeerError("install an earlier release, and give its pyhwr as --earlier.")
                write_system(system, Path(folder))
                figures = getattr(import_module(f"tests.bench.{module}"), function)(bench)
        except (MissingPeerError, ModuleNotFoundError) as error:
            if isinstance(error, ModuleNotFoundError) and error.name.split(".")[0] in ("pyhwr", "tests"):
                raise
            skipped[key] = str(error)
            print(f"  skipped: {error}")
        else:
            details[key] = figures | ({"bar": bar} if bar else {})
            if bar:
                ratios[key] = round(figures["ratio"], 2)
            show(details[key])
            if options.publish:
                size = f", at {options.size:g} of the full size" * (options.size != 1)
                publish(key, details[key], f"{conditions['processor']}; the {system.name} system{size}")
        results = {**ratios, **conditions, "details": details, "skipped": skipped}
        write_text(options.output, json.dumps(results, indent=2))
    print(f"Wrote {options.output}" + f"; skipped {', '.join(skipped)}" * bool(skipped))


if __name__ == "__main__":
    main()
