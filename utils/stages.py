#!/usr/bin/env python3
"""The markers and the lock behind recipe.sh, which is the only caller and describes them."""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

VERSION = 1
NOT_SETTINGS = ("--nj", "--cmd")
OPTION_OR_TABLE = re.compile(r"^(--[^=]*=)?((?:ark|scp)[a-z,]*:)?")
THIS_RUN = ".run.json"  # what the stages of one run share
STAGES_NAMED = 5
UTILS = Path(__file__).resolve().parent
SCRIPT_NAME = re.compile(r"[\w./-]+\.(?:sh|py|pl)\b")
PYTHON_IMPORT = re.compile(r"^(?:from|import) (\w+)", re.MULTILINE)
COMMENT_LINE = re.compile(r"^[ \t]*(#.*)?\n", re.MULTILINE)
MESSAGE = re.compile(r"\b(?:die|echo) .*")
ARCHIVE_OF_ROW = re.compile(rb"^\S+\s+(.*):\d+(?:\[.*\])?\s*$", re.MULTILINE)

Marker = dict[str, Any]


def content_hash(files: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in files:
        with file.open("rb") as stream:
            while chunk := stream.read(2**20):
                digest.update(chunk)
    return digest.hexdigest()


def code_hash() -> str:
    root = UTILS.parent
    in_wheel = root.name == "share"
    folders = [root.parent] if in_wheel else [root / name for name in ("pyhwr", "steps", "local")]
    return content_hash(
        sorted(p for folder in folders for end in ("py", "sh") for p in folder.rglob(f"*.{end}"))
    )


def scripts_called(code: str, folders: list[Path]) -> Iterator[Path]:
    """The scripts that `code` names, outside its messages, and the Python modules that lie beside it."""
    names = SCRIPT_NAME.findall(MESSAGE.sub("", code)) + [f"{m}.py" for m in PYTHON_IMPORT.findall(code)]
    for name in names:
        # What stands before a leading slash may be a variable, such as "$(dirname "$0")" or $PYHWR_ROOT.
        endings = [name, name.partition("/")[2]]
        yield from (path for f in folders for end in endings if os.path.isfile(path := f / end))  # noqa: PTH113


def script_hashes(program: str, function: str) -> dict[str, str]:
    """A hash of the stage's script, and of each one that it calls. Comments and utils/ change no result."""
    folders = [Path.cwd(), Path(os.environ["RECIPE_DIR"])]
    waiting = [Path(program)] if "/" in program else list(scripts_called(function, folders))
    hashes: dict[str, str] = {}
    while waiting:
        path = waiting.pop().resolve()
        name = str(path.relative_to(UTILS.parent) if path.is_relative_to(UTILS.parent) else path)
        if name not in hashes and path.parent != UTILS and path.is_file():
            code = COMMENT_LINE.sub("", path.read_text(encoding="latin-1"))
            hashes[name] = hashlib.sha256(code.encode()).hexdigest()
            waiting += scripts_called(code, [path.parent, *folders])
    return hashes


def lock(work: Path, descriptor: str, owner: str, *sources: str) -> None:
    """`sources` are the paths that the user gave as the recipe's inputs."""
    try:
        fcntl.flock(int(descriptor), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        holder = (work / ".lock").read_text().strip()
        sys.exit(f"{work} is in use by another run ({holder}). Wait for it, or choose another --work.")
    except OSError as error:  # some cluster file systems are mounted without locks
        print(f"cannot lock {work} ({error.strerror}), so take care to start no second run.", file=sys.stderr)
    os.ftruncate(int(descriptor), 0)
    os.write(int(descriptor), f"process {owner} on {os.uname().nodename}, or its jobs\n".encode())
    this_run = {"sources": [*filter(None, sources)], "code": code_hash(), "skipped": [], "stale": {}}
    (work / THIS_RUN).write_text(json.dumps(this_run))


def read_marker(work: Path, name: str) -> Marker | None:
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


def named_paths(arguments: list[str]) -> dict[str, Path]:
    """The existing file or folder that each argument names: alone, as an option's value, or as a table."""
    texts = {argument: OPTION_OR_TABLE.sub("", argument) for argument in arguments[1:]}
    # os.path allows for text that is too long to be a name, and Path does not.
    return {a: Path(t).absolute() for a, t in texts.items() if "/" in t.rstrip("/") and os.path.exists(t)}  # noqa: PTH110


def is_input(path: Path, work: Path, sources: list[Path]) -> bool:
    """Whether it comes from the user. What the stages make in the work folder is covered by --after."""
    return (
        not Path(os.path.normpath(path)).is_relative_to(work)
        or path.suffix == ".conf"
        or any(path == source or (work in source.parents and source in path.parents) for source in sources)
    )


def archives_of(file: Path) -> list[Path]:
    """The archives that an scp file points into, which may lie in any folder."""
    names = set(ARCHIVE_OF_ROW.findall(file.read_bytes())) if file.suffix == ".scp" and file.is_file() else ()
    return [Path(os.environ["CALLER_DIR"], os.fsdecode(name)) for name in sorted(names)]


def listing(top: Path, work: Path) -> Iterator[str]:
    """Each file's name, size and time. Linked folders are followed, as the corpus readers follow them."""
    seen = {top.resolve(), work}
    for folder, subfolders, names in os.walk(top, followlinks=True):
        targets = {Path(folder, name).resolve(): name for name in sorted(subfolders) if name[0] != "."}
        subfolders[:] = sorted(name for target, name in targets.items() if target not in seen)
        seen.update(targets)
        for file in (Path(folder, name) for name in sorted(names) if name[0] != "."):
            for each in filter(Path.exists, [file, *archives_of(file)]):
                status = each.stat()
                yield f"{each} {status.st_size} {status.st_mtime_ns}\n"


def fingerprint(path: Path, work: Path) -> str | None:
    if path.is_dir():
        return hashlib.sha256(os.fsencode("".join(listing(path, work)))).hexdigest()
    return content_hash([path]) if path.is_file() else None


def file_times(paths: Iterable[Path]) -> dict[str, int]:
    """When each of these files, and each file at the top of these folders, was last changed."""
    files = (file for path in paths for file in (path.glob("[!.]*") if path.is_dir() else [path]))
    return {str(file): file.stat().st_ctime_ns for file in files if file.is_file()}


def what_changed(old: Marker, new: Marker, work: Path) -> str:
    if old["command"] != new["command"] or old["function"] != new["function"]:
        return "its settings changed"
    for part, event in (("inputs", "changed"), ("after", "was run again")):
        for name in sorted({*old[part], *new[part]}):
            if old[part].get(name) != new[part].get(name):
                return f"{name} {event}"
    for name, digest in new["scripts"].items():
        if old.get("scripts", {}).get(name, digest) != digest:  # the markers of earlier releases list none
            return f"{name} was edited"
    for name, digest in old.get("read", {}).items():
        if fingerprint(Path(name), work) != digest:
            return f"{name} changed"
    return next((f"{name} is gone" for name in old.get("wrote", []) if not Path(name).exists()), "")


def runs_of(work: Path, name: str, after: list[str], skipped: list[str]) -> dict[str, str | None]:
    """Which run of each of the stages `after` is in the work folder."""
    runs = {other: (read_marker(work, other) or {}).get("run") for other in after}
    for other in (other for other, run in runs.items() if run is None and name not in skipped):
        if other not in skipped:
            sys.exit(f"stage {name} needs the stage {other}, which has not finished in {work}.")
        print(f"--stage skipped {other}, which never finished: taking its output on trust.", file=sys.stderr)
    return runs


def begin(work: Path, name: str, skip: str, after: str, function: str, *command: str) -> None:
    """Print whether the stage runs, and why. If that starts with `running`, its marker is removed."""
    this_run, arguments = json.loads((work / THIS_RUN).read_bytes()), without_job_options(command)
    this_run["skipped"] += [name] if skip == "1" else []
    paths, sources = named_paths(arguments), [*map(Path, this_run["sources"])]
    inputs = {a: fingerprint(path, work) for a, path in paths.items() if is_input(path, work, sources)}
    runs = runs_of(work, name, after.split(), this_run["skipped"])
    settings: Marker = {"command": arguments, "function": function, "inputs": inputs, "after": runs}
    settings["scripts"] = script_hashes(command[0], function)
    old = read_marker(work, name)
    change = what_changed(old, settings, work) if old else ""
    stale = this_run["stale"]  # for each stage, the skipped one that makes it out of date
    if cause := name if change and skip == "1" else next((stale[n] for n in runs if n in stale), ""):
        stale[name] = cause
    (work / THIS_RUN).write_text(json.dumps(this_run))

    if skip == "1":
        print(change and f"skipped, although {change}")
    elif change or not old:
        print(f"running again, because {change}" if old else "running")
        pending = work / "stages" / f"{name}.pending"
        pending.parent.mkdir(parents=True, exist_ok=True)
        pending.with_suffix(".json").unlink(missing_ok=True)
        before = file_times(path for argument, path in paths.items() if argument not in inputs)
        marker = {"version": VERSION, "run": os.urandom(8).hex(), "code": this_run["code"], **settings}
        pending.write_text(json.dumps({**marker, "before": before}))
    elif cause:
        print(f"kept, but it rests on {cause}, which is out of date and was skipped")
    elif old.get("code") != this_run["code"]:
        print(f"kept from another version of pyhwr; delete stages/{name}.json to redo it")
    else:
        print("up to date")


def finish(work: Path, name: str) -> None:
    pending, times = work / "stages" / f"{name}.pending", work / "stages" / f"{name}.times"
    wall, user, system = map(float, times.read_text().split()[-3:])
    marker = json.loads(pending.read_bytes())
    named = named_paths(marker["command"])
    paths = [path for argument, path in named.items() if argument not in marker["inputs"]]
    before = marker.pop("before")
    wrote = sorted(file for file, changed in file_times(paths).items() if before.get(file) != changed)
    read = {str(path): content_hash([path]) for path in paths if path.is_file() and str(path) not in wrote}
    marker.update(read=read, wrote=wrote)
    marker.update(finished=time.strftime("%F %T"), wall_seconds=wall, cpu_seconds=round(user + system, 3))
    pending.write_text(json.dumps(marker, indent=2) + "\n")
    times.unlink()
    pending.replace(pending.with_suffix(".json"))
    print(f"  {name} took {wall:.0f} s ({user + system:.0f} s of CPU)", file=sys.stderr)


def warn_of_stale_stages(work: Path) -> None:
    """Name the finished stages, of any recipe, that depend on one which has since been run again."""
    folder = work / "stages"
    names = [str(path.relative_to(folder))[: -len(".json")] for path in sorted(folder.rglob("*.json"))]
    markers = {name: marker for name in names if (marker := read_marker(work, name))}

    @cache
    def is_stale(name: str) -> bool:
        built_on = markers[name]["after"].items()
        return any(run != markers.get(n, {}).get("run") or (run and is_stale(n)) for n, run in built_on)

    if stale := [name for name in markers if is_stale(name)]:
        more = f" and {len(stale) - STAGES_NAMED} more" if stale[STAGES_NAMED:] else ""
        print(
            f"WARNING: out of date in {work}, and so in its tables: {', '.join(stale[:STAGES_NAMED])}{more}. "
            "Run the recipes that made them again.",
            file=sys.stderr,
        )


if __name__ == "__main__":
    actions: dict[str, Any] = {"lock": lock, "begin": begin, "finish": finish, "stale": warn_of_stale_stages}
    try:
        actions[sys.argv[1]](Path(sys.argv[2]), *sys.argv[3:])
    except OSError as error:
        sys.exit(f"{error.filename or sys.argv[2]}: {error.strerror}")
