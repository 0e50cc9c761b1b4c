"""The data directory that steps/make_feats.sh leaves: its source's tables, and features in `archives/`."""

import json
from dataclasses import replace
from pathlib import Path

from pyhwr.base.errors import InputError
from pyhwr.data.directory import FROM_FEATURES, DataDir
from pyhwr.features.frontend import FrontEnd
from pyhwr.formats.keyed import read_keyed


def _without_features(data: Path, frontend: FrontEnd) -> DataDir:
    source = DataDir.read(data, FROM_FEATURES)
    if "ink.scp" not in source.tables:
        raise InputError(f"{data}: has no ink.scp, so there is nothing to compute features from.")
    companions = {name: rows for name, rows in source.companions.items() if name not in FROM_FEATURES}
    return DataDir(source.tables, json.dumps(frontend.to_dict(), indent=2) + "\n", companions)


def begin_feats_dir(data: Path, out: Path, frontend: FrontEnd) -> None:
    """Write all but the features. Nothing changes if `out` holds transcripts that would be lost."""
    _without_features(data, frontend).write(out)


def finish_feats_dir(data: Path, out: Path, frontend: FrontEnd) -> tuple[int, int]:
    """List the jobs' features, and drop the lines that got none. Gives the counts of both."""

    def joined(pattern: str) -> dict[str, str]:
        return {key: row for path in out.glob(f"archives/{pattern}") for key, row in read_keyed(path).items()}

    source, features = _without_features(data, frontend), joined("feats.*.scp")
    kept = source.subset(features)
    tables = kept.tables | {"feats.scp": features, "utt2num_frames": joined("frames.*")}
    replace(kept, tables=tables).write(out)
    return len(features), len(source.keys) - len(features)
