"""A language pack: all that a recogniser knows of one language."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.store import Arrays, Format, Header, under_prefix, with_prefix
from pyhwr.decoder.options import SearchOptions
from pyhwr.lm.letter_statistics import BUCKETS, letter_statistics
from pyhwr.lm.ngram import LanguageModels, NgramModel, Ngrams

FORMAT = Format("language", 1)
UNNAMED = ""  # the code of a recogniser's only language, if nobody said which it is

_CODE = re.compile(r"[A-Za-z]{2,8}(-[A-Za-z0-9]{1,8})*")
_COMMON_WORDS = 300


def pack_lm(lm: NgramModel) -> Arrays:
    arrays = {"words": np.frombuffer(json.dumps(lm.words, ensure_ascii=False).encode(), np.uint8)}
    for length, order in enumerate(lm.orders, 1):
        # Sorted ids compress far better by column.
        columns = {"ids": order.ids.T.copy(), "log_prob": order.log_prob, "backoff": order.backoff}
        arrays |= with_prefix(str(length), columns)
    return arrays


def unpack_lm(arrays: Arrays, words: list[str] | None = None) -> NgramModel:
    """`words` is for a recogniser of version 1, which has them in its header."""
    parts = [
        under_prefix(str(length + 1), arrays) for length in range(sum("/ids" in name for name in arrays))
    ]
    orders = [Ngrams(part["ids"].T, part["log_prob"], part["backoff"]) for part in parts]
    if not orders:
        raise KeyError("lm")
    return NgramModel(words or json.loads(arrays["words"].tobytes()), orders)


def digest_of(*models: NgramModel | None) -> str:
    digest = hashlib.sha256()
    for model in filter(None, models):
        for array in pack_lm(model).values():
            digest.update(array.tobytes())
    return digest.hexdigest()


def checked_code(code: str) -> str:
    if not _CODE.fullmatch(code):
        raise InputError(f"{code!r} is not a language code. Give one such as sv or pt-BR.")
    return code


@dataclass(frozen=True, eq=False)
class LanguagePack:
    """It holds the language models and not their graph, so that users can add words."""

    code: str
    models: Callable[[], LanguageModels]  # loads them; it is not called if their graph is cached
    digest: str  # of the models
    unknown_cost: float  # nats, for spelling a word out
    search: SearchOptions
    letter_statistics: np.ndarray  # (BUCKETS,) for telling this language from others
    common_words: tuple[str, ...] = ()  # for telling whether a neural LM knows it
    prior: float = 1.0  # how often it is written, beside the other packs

    def __post_init__(self) -> None:
        if self.letter_statistics.shape != (BUCKETS,) or not self.prior > 0:
            raise ValueError("a language's letter statistics or prior are misshapen")

    @classmethod
    def of(
        cls, code: str, models: LanguageModels, unknown_cost: float, search: SearchOptions
    ) -> "LanguagePack":
        words = [(word, share) for word, share in models.words.unigrams().most_common() if word.isalpha()]
        common = [word for word, _ in words if len(word) > 1 and word.islower()][:_COMMON_WORDS]
        statistics = letter_statistics(words)
        return cls(code, lambda: models, digest_of(*models), unknown_cost, search, statistics, tuple(common))

    def pack(self) -> tuple[Header, Arrays, Arrays]:
        """The header, the small arrays that detection needs, and the language models' arrays."""
        names = ("code", "digest", "unknown_cost", "common_words", "prior")
        header = {name: getattr(self, name) for name in names} | {"search": asdict(self.search)}
        words, speller = self.models()
        arrays = with_prefix("lm", pack_lm(words)) | with_prefix(
            "speller", pack_lm(speller) if speller else {}
        )
        return header, {"letter_statistics": self.letter_statistics}, arrays

    @classmethod
    def unpack(
        cls, header: Header, small: Arrays, form: Format, path: Path, prefix: str = ""
    ) -> "LanguagePack":
        """From the header and the small arrays. The others wait in the file at `path`, under `prefix`."""

        def models() -> LanguageModels:
            with form.open(path, (f"{prefix}lm/", f"{prefix}speller/")) as (_, arrays):
                words, speller = (under_prefix(prefix + part, arrays) for part in ("lm", "speller"))
                return LanguageModels(unpack_lm(words), unpack_lm(speller) if speller else None)

        return cls(
            str(header["code"]),
            models,
            str(header["digest"]),
            float(header["unknown_cost"]),
            SearchOptions(**header["search"]),
            small["letter_statistics"],
            tuple(header["common_words"]),
            float(header["prior"]),
        )


def save_pack(pack: LanguagePack, path: Path | str) -> None:
    header, small, large = pack.pack()
    FORMAT.save(path, header, with_prefix("small", small) | large, compress=("lm/", "speller/"))


def load_pack(path: Path | str) -> LanguagePack:
    with FORMAT.open(path, "small/") as (header, arrays):
        return LanguagePack.unpack(header, under_prefix("small", arrays), FORMAT, Path(path).absolute())
