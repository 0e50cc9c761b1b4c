"""Copying archives: CPU time against kaldi-native-io driven from Python, and peak memory.

    python tests/bench/archives.py [--megabytes 200] [--rows 700]

Each copy is a process of its own, start-up included, and writes a real file.
"""

import argparse
import filecmp
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import write_table

COLUMNS = 25
PEER = """
import sys, kaldi_native_io as native
with native.FloatMatrixWriter(sys.argv[2]) as writer:
    for key, matrix in native.SequentialFloatMatrixReader(sys.argv[1]):
        writer.write(key, matrix)
"""
PROGRAMS = {"pyhwr": ["-m", "pyhwr", "copy-feats"], "kaldi-native-io": ["-c", PEER]}


def measure(arguments):
    """CPU seconds and peak megabytes of one process."""
    process = subprocess.Popen([sys.executable, *arguments], stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, arguments
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=200)
    parser.add_argument("--rows", type=int, default=700, help="of each matrix")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    options = parser.parse_args()
    matrix = np.random.default_rng(0).normal(size=(options.rows, COLUMNS)).astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        original, copy = Path(folder, "in.ark"), Path(folder, "out.ark")
        with write_table(f"ark,scp:{original},{folder}/in.scp", MATRIX) as write:
            for index in range(options.megabytes * 10**6 // matrix.nbytes):
                write(f"line{index:09}", matrix)
        print(f"{original.stat().st_size / 1e6:.0f} MB in matrices of {options.rows} × {COLUMNS}")
        for way in ("ark", "scp"):
            runs = {name: [] for name in PROGRAMS}
            for _ in range(options.repeats):
                for name, program in PROGRAMS.items():
                    runs[name].append(measure([*program, f"{way}:{folder}/in.{way}", f"ark:{copy}"]))
                    assert filecmp.cmp(original, copy, shallow=False)
                    copy.unlink()
            ours, peer = (min(runs[name]) for name in PROGRAMS)
            print(
                f"{way} to ark: pyhwr {ours[0]:.2f} s and {ours[1]:.0f} MB, "
                f"kaldi-native-io {peer[0]:.2f} s and {peer[1]:.0f} MB; time ratio {ours[0] / peer[0]:.2f}"
            )


if __name__ == "__main__":
    main()
