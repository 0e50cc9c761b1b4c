"""The server, a second export and the search, which have no peer."""

import json
import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from unittest.mock import patch

from pyhwr import Recognizer, find
from pyhwr.apps.index.postings import IndexedPage
from pyhwr.apps.library.folders import notes_in
from pyhwr.apps.library.library import Library
from pyhwr.apps.library.pages import PageWork
from pyhwr.data.synthetic import sentences
from pyhwr.reader.options import ReaderOptions
from tests.apps.server.conftest import Client
from tests.bench.reading import CACHE, write_pages
from tests.recipes.corpus import page

PAGE_LINES, CLIENTS, REQUESTS, INDEXED_PAGES = 30, 8, 500, 1000


@contextmanager
def _server(bench):
    """A client, and a function that gives the server's resident megabytes."""
    with subprocess.Popen(
        [*bench.our_command, "serve", "--port=0"], stdout=subprocess.PIPE, text=True
    ) as server:
        status = Path(f"/proc/{server.pid}/status")
        try:
            client = Client(int(re.search(r":(\d+)/", server.stdout.readline())[1]))
            yield client, lambda: int(re.search(r"VmRSS:\s*(\d+)", status.read_text())[1]) // 1024
        finally:
            server.terminate()


def _body(lines):
    return {"strokes": [stroke.round(2).tolist() for line in lines for stroke in line], "y_axis": "down"}


def pad(bench):
    """A page is written line by line, and sent whole after each, as the pad does."""
    lines, seconds = page(list(islice(sentences(), PAGE_LINES))), []
    with _server(bench) as (client, _):
        for count in range(1, PAGE_LINES + 1):
            body, began = json.dumps(_body(lines[:count])), time.perf_counter()
            assert len(client.send(body)[1]["lines"]) == count
            seconds.append(time.perf_counter() - began)
    figures = {f"seconds_for_lines_{n + 1}_to_{n + 5}": median(seconds[n : n + 5]) for n in (0, 10, 25)}
    return figures | {"strokes": sum(map(len, lines))}


def clients(bench):
    """Each request is other ink, and its answer must be what Python reads from it."""
    texts = (" ".join(text.split()[:2]) for text in islice(sentences(), REQUESTS))
    bodies = [_body(page([text], number % 20, number)) for number, text in enumerate(texts)]
    answers, megabytes = [], []
    with _server(bench) as (client, resident), ThreadPoolExecutor(CLIENTS) as pool:
        for first in range(0, REQUESTS, 100):
            answers += pool.map(client.send, bodies[first : first + 100])
            megabytes.append(resident())
    recognizer = Recognizer()
    for body, (status, answer) in zip(bodies, answers, strict=True):
        wanted = json.loads(json.dumps(recognizer.recognize(body["strokes"], "down").lines, default=vars))
        assert (status, answer["lines"]) == (200, wanted)
    return {"right_answers": len(answers), "mb_after_each_100": megabytes}


def second_export(bench):
    """A folder is exported as PDF, and then again without a change."""
    (notes := bench.folder / "notes").mkdir()
    write_pages(notes)
    line = f"recognize {' '.join(CACHE)} --format=pdf --output=exports notes"
    first, second = bench.ours(line), bench.ours(line)
    return {
        "ratio": first.seconds / second.seconds,
        "first_seconds": first.seconds,
        "second_seconds": second.seconds,
    }


def query(bench):
    """To save an hour of reading, each page of the index gets the postings of one of ten that were read."""
    write_pages(bench.folder)
    notes, index = bench.folder / "notes", bench.folder / "index"
    with Library(ReaderOptions(), cache=False) as library:
        real = library.read(notes_in(bench.folder.glob("page*")).notes, "postings")
        read = [IndexedPage(page) for note in real for page in note.pages["postings"].values()]
    notes.mkdir()
    for number in range(INDEXED_PAGES):
        (notes / f"{number}.json").write_text(
            f'{{"strokes": [[[0, 0], [{number + 1}, 1]]], "y_axis": "down"}}'
        )
    time.sleep(3)  # a younger file would be checked again
    with patch.object(PageWork, "do", side_effect=cycle({"postings": page.content} for page in read)):
        find("the", notes, index=index)
    figures = {"kb_per_page": index.stat().st_size / INDEXED_PAGES / 1000}
    rare = max((word.text for word in read[0].words()), key=len)
    for name, text in {"rare_word": rare, "on_every_page": "the"}.items():
        command = [*bench.our_command, "search", *CACHE, text, "notes"]
        cost, hits = min(bench.run(command) for _ in range(3))
        figures[name] = {"seconds": cost.seconds, "peak_mb": round(cost.peak_mb), "lines": hits.count("\n")}
    return figures
