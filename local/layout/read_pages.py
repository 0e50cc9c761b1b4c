"""The character error of a packed recogniser on whole IAM-OnDB pages, beside that of a decode of their lines.

python local/layout/read_pages.py UNPACKED_IAMONDB WORK/data/valid2/text HYP.TXT [RECOGNIZER]
"""

import re
import sys
import time
from collections import defaultdict
from pathlib import Path

from pyhwr import Recognizer
from pyhwr.formats.keyed import read_keyed
from pyhwr.scoring.errors import Pair, Unit, total_errors


def by_form(table, keys):
    lines = defaultdict(list)
    for key in keys:
        lines[key.partition("-")[2].rpartition("-")[0]].append(table.get(key, ""))
    return {form: " ".join(texts) for form, texts in lines.items()}


def main(corpus, text, hypotheses, model=None):
    texts, recognizer = read_keyed(text), Recognizer(model)
    references, cut = by_form(texts, texts), by_form(read_keyed(hypotheses), texts)
    read, lines, began = {}, 0, time.process_time()
    for path in Path(corpus).rglob("strokes*.xml"):
        form = re.search(rb'<Form id="([^"]+)"', path.read_bytes())
        if form and form[1].decode() in references:
            result = recognizer.recognize(path)
            read[form[1].decode()], lines = result.text.replace("\n", " "), lines + len(result.lines)
    print(f"{len(read)} pages, {lines} lines, {(time.process_time() - began) / lines:.3f} s a line")
    for name, texts in (("whole pages", read), ("ready-cut lines", cut)):
        errors = total_errors((Pair(references[form], texts[form]) for form in read), Unit.chars)
        print(f"{name}: CER {100 * errors.error_rate:.2f}%")


if __name__ == "__main__":
    main(*sys.argv[1:])
