"""Stands in for sbatch, squeue and scancel, with the behaviour that their manuals describe.

Call it as `mock_slurm.py STATE_FOLDER PROGRAM ARGUMENT...`. There are the clusters `home` and `far`, and a
partition named `hidden`. Jobs start at once, on this machine.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

state, program = Path(sys.argv[1]), sys.argv[2]
parser = argparse.ArgumentParser(allow_abbrev=False)
parser.add_argument("--clusters", "-M", default=os.environ.get(f"{program.upper()}_CLUSTERS"))
parser.add_argument("--partition", "-p", default=os.environ.get(f"{program.upper()}_PARTITION"))
parser.add_argument("--job-name" if program == "sbatch" else "--name", dest="name")
VALUES = {"sbatch": "array output export mem cpus-per-task", "squeue": "states format", "scancel": "user"}
FLAGS = {"sbatch": "parsable exclusive requeue", "squeue": "all array noheader", "scancel": ""}
for option in VALUES[program].split():
    parser.add_argument(f"--{option}")
for option in FLAGS[program].split():
    parser.add_argument(f"--{option}", action="store_true")
given = parser.parse_args(sys.argv[3:])
cluster = (given.clusters or "home").split(",")[-1]
jobs = [json.loads(path.read_text()) for path in state.glob("*.json")]
chosen = [
    job
    for job in jobs
    if (job["cluster"], job["name"]) == (cluster, given.name) and given.partition in (None, job["partition"])
]

if program == "sbatch":
    array, script = len(jobs) + 100, sys.stdin.read()
    first, last = map(int, given.array.partition("%")[0].split("-"))
    for task in range(first, last + 1):
        with Path(given.output.replace("%a", str(task))).open("w") as output:
            process = subprocess.Popen(
                ["sh", "-c", script],
                env=os.environ | {"SLURM_ARRAY_TASK_ID": str(task)},
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        job = vars(given) | {"cluster": cluster, "id": array, "task": task, "pid": process.pid}
        (state / f"{array}_{task}.json").write_text(json.dumps(job))
    print(f"{array};{cluster}" if given.clusters else array)
elif program == "squeue":
    if given.clusters:
        print(f"CLUSTER: {cluster}")
    for job in chosen:
        if given.all or job["partition"] != "hidden":
            print(job["id"], job["task"], "RUNNING")
    with (state / "polls").open("a") as polls:
        polls.write(".")
else:
    for job in chosen:
        with suppress(ProcessLookupError):
            os.killpg(job["pid"], signal.SIGKILL)
        (state / f"{job['id']}_{job['task']}.json").unlink()
