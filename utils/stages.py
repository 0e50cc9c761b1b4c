#!/usr/bin/env python3
"""The markers and the lock behind recipe.sh, which is the only caller and describes them."""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

VERSION = 1
NOT_SETTINGS = ("--nj", "--cmd")


def lock(work: Path, descriptor: str, owner: str) -> None:
    try:
        fcntl.flock(int(descriptor), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        holder = (work / ".lock").read_text().strip()
        sys.exit(f"{work} is in use by another run ({holder}). Wait for it, or choose another --work.")
    except OSError as error:  # some cluster file systems are mounted without locks
        print(f"cannot lock {work} ({error.strerror}), so take care to start no second run.", file=sys.stderr)
    os.ftruncate(int(descriptor), 0)
    os.write(int(descriptor), f"process {owner} on {os.uname().nodename}, or its jobs\n".encode())


def read_marker(work: Path, name: str) -> dict[str, Any] | None:
    try:
        marker = json.loads((work / "stages" / f"{name}.json").read_bytes())
        return marker if marker["version"] == VERSION else None
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return None


def without_job_options(arguments: tuple[str, ...]) -> list[str]:
    return [
        argument
        for index, argument in enumerate(arguments)
        if argument.partition("=")[0] not in NOT_SETTINGS
        and not (index and arguments[index - 1] in NOT_SETTINGS)
    ]


def fingerprint(argument: str, work: Path) -> str | None:
    """A hash of the input that an argument names. What lies in the work folder is covered by --after."""
    text = argument.partition("=")[2] if argument.startswith("--") else argument
    path = Path(text).absolute()
    if "/" not in text.rstrip("/") or (path.is_relative_to(work) and path.suffix != ".conf"):
        return None
    digest = hashlib.sha256()
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path, it allows for text too long to be a name
        with path.open("rb") as stream:
            while chunk := stream.read(2**20):
                digest.update(chunk)
    elif os.path.isdir(path):  # noqa: PTH112
        for folder, subfolders, names in os.walk(path):
            subfolders[:] = sorted(s for s in subfolders if s[0] != "." and Path(folder, s) != work)
            for file in (Path(folder, name) for name in sorted(names) if name[0] != "."):
                if file.exists():
                    status = file.stat()
                    digest.update(os.fsencode(f"{file} {status.st_size} {status.st_mtime_ns}\n"))
    else:
        return None
    return digest.hexdigest()


def what_changed(old: dict[str, Any], new: dict[str, Any]) -> str:
    if old["command"] != new["command"] or old["function"] != new["function"]:
        return "its settings changed"
    for part, event in (("inputs", "changed"), ("after", "was run again")):
        for name in sorted({*old[part], *new[part]}):
            if old[part].get(name) != new[part].get(name):
                return f"{name} {event}"
    return ""


def begin(work: Path, name: str, after: str, skipped: str, function: str, *command: str) -> None:
    """Print why the stage must run and withdraw its marker, or print nothing if it is up to date."""
    runs = {}
    for other in after.split():
        marker = read_marker(work, other)
        if marker is None and other not in skipped.split():
            sys.exit(f"stage {name} needs the stage {other}, which has not finished in {work}.")
        if marker is None:
            print(
                f"--stage skipped {other}, which never finished: taking its output on trust.", file=sys.stderr
            )
        runs[other] = marker and marker["run"]
    arguments = without_job_options(command)
    inputs = {argument: digest for argument in arguments[1:] if (digest := fingerprint(argument, work))}
    settings = {"command": arguments, "function": function, "inputs": inputs, "after": runs}
    if old := read_marker(work, name):
        if not (change := what_changed(old, settings)):
            return
        print(f"running again, because {change}")
    else:
        print("running")
    pending = work / "stages" / f"{name}.pending"
    pending.parent.mkdir(parents=True, exist_ok=True)
    pending.with_suffix(".json").unlink(missing_ok=True)
    pending.write_text(json.dumps({"version": VERSION, "run": os.urandom(8).hex(), **settings}))


def finish(work: Path, name: str) -> None:
    pending, times = work / "stages" / f"{name}.pending", work / "stages" / f"{name}.times"
    wall, user, system = map(float, times.read_text().split()[-3:])
    marker = json.loads(pending.read_bytes())
    marker.update(finished=time.strftime("%F %T"), wall_seconds=wall, cpu_seconds=round(user + system, 3))
    pending.write_text(json.dumps(marker, indent=2) + "\n")
    times.unlink()
    pending.replace(pending.with_suffix(".json"))
    print(f"  {name} took {wall:.0f} s ({user + system:.0f} s of CPU)", file=sys.stderr)


if __name__ == "__main__":
    actions: dict[str, Any] = {"lock": lock, "begin": begin, "finish": finish}
    try:
        actions[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
    except OSError as error:
        sys.exit(f"{error.filename or sys.argv[2]}: {error.strerror}")
