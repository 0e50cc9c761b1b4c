#!/usr/bin/env python3
"""Write synthetic fragments of what notes have and books lack: dates, amounts, addresses, codes and signs.

They teach each language's model how such things are spaced, and are the text of synthetic ink.
"""

import calendar
import random
import re
import string
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer
from signs import ALPHABET, GREEK, SIGNS

from pyhwr.base.errors import InputError
from pyhwr.base.files import write_text
from pyhwr.cli.script import run_script
from pyhwr.lm.notes import among_words
from pyhwr.lm.text import read_lines

# A row is one kind, and all kinds are as likely. ‹x› is a filler of `Fragments.fillers`, and ␣ a space.
KINDS = r"""
‹h›:‹m›  ‹h›:‹m›‹p›  ‹h›:‹m›␣‹p›  ‹h›‹p›  ‹h›␣‹p›  ‹h›-‹h›‹p›  ‹h›:‹m›-‹h›:‹m›  ‹h›.‹m›
‹h›/‹d›/‹y›  ‹h›/‹d›  ‹d›.‹h›.‹y›  ‹y›-‹m›-‹m›  ‹M›␣‹d›  ‹M›␣‹o›  ‹d›␣‹M›␣‹y›  ‹M›␣‹d›,␣‹y›  ‹D›  ‹D›␣‹o›  ‹y›
‹n›  ‹n›  ‹n›  ‹N›  ‹N›  ‹n›.‹n›  ‹n›,‹3›  ‹n›%  ‹n›/‹n›  ‹n›-‹n›  -‹n›  +‹n›  #‹n›  ~‹n›  ‹o›  (‹n›)  [‹n›]
$‹n›  $‹n›.‹m›  $‹n›,‹3›  ‹n›$  ‹n›‹u›  ‹n›␣‹u›  ‹n›.‹n›␣‹u›  ‹n›x  ‹n›x‹n›  x‹n›
‹n›  ‹n›  ‹N›  (‹3›)␣‹3›-‹3›‹1›  ‹3›-‹3›-‹3›‹1›  +‹n›␣‹3›␣‹N›  ‹3›-‹3›‹1›
‹C›‹n›  ‹C›‹n›  ‹C›‹C›‹n›  ‹n›‹C›  ‹c›‹n›  ‹C›‹C›-‹n›  v‹1›.‹n›  ‹C›‹C›‹C›  ‹C›‹C›  ‹C›.‹C›.  ‹C›  ‹c›  ‹W›‹1›
‹w›@‹w›.‹t›  ‹w›.‹w›@‹w›.‹t›  www.‹w›.‹t›  ‹w›.‹t›  https://‹w›.‹t›/‹w›  @‹w›  #‹w›  ‹w›.‹t›/‹w›
‹w›.‹e›  ‹w›_‹w›.‹e›  ‹w›_‹w›  ‹w›-‹w›.‹e›  ‹w›_‹n›.‹e›  ~/‹w›  /‹w›/‹w›  ‹C›:\‹w›  *.‹e›
‹w›()  ‹w›(‹c›)  ‹w›[‹c›]  --‹w›  ‹w›.‹w›()  `‹w›`  {‹w›}  <‹w›>  \‹w›  {‹c›,␣‹c›}  ‹c›^‹1›  |‹c›|  ‹c›(‹c›)␣=
‹n›␣‹s›␣‹n›␣=␣‹n›  ‹n›‹s›‹n›=‹n›  ‹c›␣=␣‹n›  ‹c›=‹n›  ‹c›␣‹s›␣‹c›  ‹c›␣<␣‹n›  ‹c›␣>␣‹n›  ‹c›␣<=␣‹n›
->  ->  =>  <-  &  &  +  +  =  =  /  |  -  -  *  ...  w/  e.g.  i.e.  etc.  vs.  ‹w›␣&␣‹w›  ‹w›␣+␣‹w›
‹w›/‹w›  ‹w›:  ‹W›:  ‹w›?  ‹w›!  (‹w›)  "‹w›"  '‹w›'  *‹w›*  ‹w›;
‹a›  ‹a›  ‹w›␣‹a›␣‹w›  ‹w›␣‹a›␣‹w›  ‹W›␣‹a›␣‹W›  ‹v›␣‹a›␣‹v›  ‹n›␣‹a›␣‹n›  ‹w›␣‹a›
‹v›␣‹r›␣‹x›  ‹v›␣‹r›␣‹x›  ‹x›␣‹r›␣‹x›  ‹r›␣‹x›  ‹v›␣=␣‹n›  ‹v›␣‹r›␣‹n›  ‹v›␣=␣‹n›␣‹u›  ‹w›␣‹r›␣‹n›
‹v›␣=␣‹x›␣‹S›␣‹x›  ‹x›␣‹S›␣‹x›  ‹x›␣‹S›␣‹x›␣‹r›␣‹x›  (‹x›␣‹S›␣‹x›)  ‹v›(‹v›)␣‹r›␣‹x›  ‹v›(‹v›,␣‹v›)
‹g›  ‹g›  ‹v›  ‹v›‹v›  ‹v›,␣‹v›  ‹v›␣∈␣‹C›  ‹v›␣∈␣[‹1›,␣‹n›]  ∀‹v›  ∃‹v›  ‹C›␣‹E›␣‹C›  ‹v›␣→␣∞  =␣∅  ∂‹v›  Δ‹c›
‹n›°  ‹n›°C  ‹n›€  €‹n›  ‹n›,‹m›␣€  £‹n›  §␣‹n›  ±‹n›  ≈␣‹n›  ‹n›␣×␣‹n›  ‹n›␣÷␣‹n›  ‹n›‹U›  ‹n›␣‹u›/‹u›  ∞
‹i›  ‹i›  ‹i›  ‹i›␣=␣‹i›  ‹i›(‹i›)  ‹i›(‹i›,␣‹i›)  ‹i›.‹i›  ‹i›␣=␣‹n›  if␣‹i›␣‹r›␣‹i›  ‹i›[‹c›]  ‹i›();
‹i›:␣‹i›  ‹i›␣:=  ‹b›‹1›  ‹b›‹1›  ‹B›  ‹B›  ‹b›  ‹b›  ‹i›
"""  # noqa: E501
UNITS = "g kg mg m km cm mm ml l s min h k M GB MB Hz V W lb oz ft"
GREEK_UNITS = "Ω kΩ MΩ μm μs μF μg μA"
DOMAINS = "com com com org org net edu io gov co.uk"
EXTENSIONS = "py txt pdf md js html csv json jpg png docx c h sh zip"
CHARACTERS = string.digits + string.ascii_letters + string.punctuation
BULLETS = ("‹1›.", "‹1›.", "‹1›)", "‹c›)", "-", "-", "*", "•", "→", "→", "⇒", "↳", "(‹1›)", "‹1›.‹1›")
_FOREIGN_LINES = 5000  # from each file
_FEWEST_PLACES = 50  # of a letter; a rarer one stands only in foreign names
_SLOT = re.compile("‹(.)›")


class Fragments:
    def __init__(self, sentences: list[list[str]], foreign: list[list[str]], seed: int) -> None:
        self.chance, self.sentences, self.foreign = random.Random(seed), sentences, foreign
        counts = Counter(word for words in sentences for word in words if re.fullmatch("[a-z]{3,9}", word))
        self.words = [word for word, _ in counts.most_common(8000)]
        places = defaultdict(list)
        for words in foreign:
            for place, word in enumerate(words):
                for letter in "" if word.isascii() else word:
                    if letter.islower() and not letter.isascii():
                        places[letter].append((words, place))
        self.places = [found for found in places.values() if len(found) >= _FEWEST_PLACES]
        self.patterns = [row.split() for row in KINDS.strip().split("\n")]
        pick, between = self.chance.choice, self.chance.randint

        def one_of(options: str | list[str]) -> Callable[[], str]:
            return lambda: pick(options)

        def calendar_name(names: list[str]) -> Callable[[], str]:
            return lambda: pick(names)[: pick([3, None])]

        self.fillers: dict[str, Callable[[], str]] = {
            "1": one_of(string.digits),
            "3": lambda: f"{between(0, 999):03}",
            "n": lambda: str(int(10 ** self.chance.uniform(-0.1, 2.7))),
            "N": lambda: "".join(self.chance.choices(string.digits, k=between(3, 7))),
            "h": lambda: str(between(1, 12)),
            "m": lambda: f"{pick([0, 30, 5 * between(0, 11), between(0, 59)]):02}",
            "d": lambda: str(between(1, 31)),
            "y": lambda: str(pick([between(1900, 2040), between(2010, 2035), between(10, 99)])),
            "o": lambda: _ordinal(between(1, 31)),
            "p": one_of(["am", "pm", "pm", "AM", "PM"]),
            "M": calendar_name(calendar.month_name[1:]),
            "D": calendar_name(calendar.day_name[:]),
            "u": one_of(UNITS.split()),
            "t": one_of(DOMAINS.split()),
            "e": one_of(EXTENSIONS.split()),
            "s": one_of("+-*/+-x"),
            "c": one_of(string.ascii_lowercase),
            "C": one_of(string.ascii_uppercase),
            "w": one_of(self.words),
            "W": lambda: pick(self.words).capitalize(),
            "a": one_of("→→→→→→⇒⇒⇒⇒←←↔⇔⇐↑↓"),
            "r": one_of("======<<>>≤≥≠≈≡"),
            "S": one_of("++++---··×/±"),
            "E": one_of("⊂∪∩∈∉"),
            "U": one_of(GREEK_UNITS.split()),
            "g": one_of(GREEK + "αβγδεθλμπρσφωΔΩ" * 2),
            "v": lambda: self._filled(pick(["‹c›", "‹c›", "‹c›", "‹C›", "‹g›"])),
            "x": lambda: self._filled(pick(["‹v›", "‹v›", "‹1›", "‹1›", "‹n›", "‹1›‹v›", "‹v›‹v›"])),
            "b": self._abbreviation,
            "B": lambda: self._abbreviation().upper(),
            "i": self._identifier,
        }

    def _filled(self, pattern: str) -> str:
        return _SLOT.sub(lambda slot: self.fillers[slot[1]](), pattern.replace("␣", " "))

    def _abbreviation(self) -> str:
        """The start of a word, at times without its vowels."""
        word = self.chance.choice(self.words)
        word = word if self.chance.random() < 0.6 else word[0] + re.sub("[aeiou]", "", word[1:])
        return word[: self.chance.randint(2, 4)]

    def _identifier(self) -> str:
        count = self.chance.choice([1, 2, 2, 2, 3])
        parts = [self._filled(self.chance.choice(["‹w›", "‹w›", "‹b›"])) for _ in range(count)]
        style, capitalised = self.chance.randrange(6), [part.capitalize() for part in parts]
        if style < 2:
            return "".join(capitalised if style else [parts[0], *capitalised[1:]])
        return "_".join(parts).upper() if style == 2 else "_".join(parts)

    def item(self) -> str:
        return self._filled(self.chance.choice(self.chance.choice(self.patterns)))

    def line(self) -> str:
        bullet = [self._filled(self.chance.choice(BULLETS))] if self.chance.random() < 0.12 else []
        return " ".join([*bullet, *among_words(self.item, self.sentences, self.chance)])

    def scramble(self) -> str:
        """Characters in no order, from which a network cannot learn to guess."""
        codes = string.ascii_uppercase + string.digits * 3
        pool = self.chance.choice([CHARACTERS, codes, string.ascii_lowercase, "".join(sorted(SIGNS)) + codes])
        sizes = [self.chance.randint(1, 6) for _ in range(self.chance.randint(1, 3))]
        return " ".join("".join(self.chance.choices(pool, k=size)) for size in sizes)

    def _foreign_words(self) -> str:
        """Mostly around a letter that English lacks. A rare one, such as ß, would else hardly be seen."""
        words = self.chance.choice(self.foreign)
        place = self.chance.randrange(len(words))
        if self.places and self.chance.random() < 0.65:
            [places] = self.chance.choices(self.places, [len(each) ** 0.3 for each in self.places])
            words, place = self.chance.choice(places)
        before, after = (self.chance.choice([0, 1, 1, 2]) for _ in range(2))
        return " ".join(words[max(place - before, 0) : place + after + 1])

    def for_ink(self) -> str:
        kind = self.chance.randrange(14)
        if kind >= 9 and self.foreign:
            text = self._foreign_words()
            return self.chance.choices([text, text.title(), text.upper()], [10, 1, 1])[0]
        if kind == 0:  # the capitals of Greek letters would mostly be Latin ones
            return "".join(c.upper() if c.isascii() else c for c in self.line())
        return self.scramble() if kind < 3 else self.line()

    def for_lm(self) -> str:
        """An item or a bullet, to be set among any language's words. Any sign may occur."""
        kind = self.chance.random()
        if kind < 0.03:
            return self.chance.choice(string.punctuation + "".join(sorted(SIGNS)))
        return self._filled(self.chance.choice(BULLETS)) if kind < 0.1 else self.item()


def _ordinal(number: int) -> str:
    return f"{number}{'th' if number // 10 == 1 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def _spread_sample(path: Path) -> list[str]:
    lines = [line for line in read_lines([path]) if ALPHABET.issuperset(line + line.upper())]
    return lines[:: 1 + len(lines) // _FOREIGN_LINES]


def main(
    texts: Annotated[list[Path], typer.Argument(help="Running text, a sentence per line.")],
    output: Annotated[Path, typer.Argument(help="The text file to write.")],
    lines: Annotated[int, typer.Option(min=1, help="How many to write.")] = 100_000,
    for_ink: Annotated[bool, typer.Option(help="Whole lines, some in capitals, and random strings.")] = False,
    foreign: Annotated[list[Path] | None, typer.Option(help="Text in another language, for the ink.")] = None,
) -> None:
    sample = islice(read_lines(texts), 0, None, 8)
    others = [line.split() for path in foreign or [] for line in _spread_sample(path)]
    fragments = Fragments([line.split() for line in sample if line.isascii()], others, seed=int(for_ink))
    if not fragments.words:
        raise InputError(f"{texts[0]}: has no English words. Give running text.")
    line = fragments.for_ink if for_ink else fragments.for_lm
    write_text(output, "".join(f"{line()}\n" for _ in range(lines)))


if __name__ == "__main__":
    run_script(main)
