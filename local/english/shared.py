"""What tuning and evaluation share."""

from pathlib import Path

from pyhwr.data.ink_dir import InkLine
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.scoring.alignment import align


def samples_of(data: Path, most: int | None) -> list[InkLine]:
    """At most so many, evenly spread."""
    samples = list(read_ink_dir(data))
    return samples[:: -(-len(samples) // most)] if most else samples


def right_words(reference: str, words: list[str]) -> list[bool]:
    """For each word that was read, whether it is the reference's, as written."""
    return [written == read for written, read in align(reference.split(), words) if read]
