import base64
import gzip
import json
import re
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.request import urlopen

import pytest

from pyhwr.apps.server import bodies
from tests.reader.test_recognizer import LINES, page, write_csv
from tests.recipes.corpus import write_xopp


def strokes_of(*texts, shift=0):
    return [(stroke + shift).round(1).tolist() for stroke in page(texts)]


def test_a_file_gives_what_the_command_does(client, pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_xopp(path := tmp_path / "a.xopp", LINES)
    wanted = json.loads(pyhwr("recognize", "--format=json", "a.xopp").out)
    assert wanted["text"].splitlines() == LINES
    assert client.send(path.read_bytes(), "/recognize?name=a.xopp") == (200, wanted)
    assert client.send({"file": base64.b64encode(path.read_bytes()).decode(), "name": "a.xopp"}) == (
        200,
        wanted,
    )


def test_strokes_give_each_format_with_its_corrections(client):
    body = {"strokes": strokes_of(*LINES), "y_axis": "down"}
    assert client.send(body)[1]["text"] == "\n".join(LINES)
    body["corrections"] = [[1, 3, "*soon*"]]
    assert client.send(body, "/recognize?format=text")[1] == b"the people think that\nwe should meet *soon*\n"
    assert client.send(body | {"format": "markdown"})[1].endswith(b"meet \\*soon\\*\n")
    assert client.send(body | {"format": "pdf"})[1].startswith(b"%PDF")
    assert client.send({"strokes": []})[1]["lines"] == []


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("", "must be an ink file"),
        ('{"strokes": [[[0, 0], [1', "JSON"),
        ('{"strokes": [[[0, 0], [1, NaN]]]}', "NaN"),
        ('{"strokes": [[[0, 0], [1, 1e999]]]}', "stroke 1"),
        ({"strokes": [[[0, 0], [1, None]]]}, "stroke 1"),
        ({"strokes": [[1, 2, 3]]}, "stroke 1"),
        ({"strokes": "abc"}, "list of strokes"),
        ({"strokes": [], "format": "doc"}, "'doc'"),
        ({"strokes": [], "y_axis": "left"}, "'left'"),
        ({"strokes": [], "writer": "nobody"}, "--profiles"),
        ({"strokes": [], "corrections": [[0, 0, "a"]]}, "corrections"),
        (b"\x89PNG\r\n\x1a\n" + bytes(20), "image"),
        (gzip.compress(b"a" * 999)[:-9], "gzip"),
    ],
)
def test_a_bad_body_gets_its_cause(client, body, cause):
    status, answer = client.send(body)
    assert status == 400 and cause in answer["error"]
    assert client.send({"strokes": []})[0] == 200


def test_what_is_too_large_is_refused(client, monkeypatch):
    status, answer = client.send(None, **{"Content-Length": str(bodies.MAX_BODY_BYTES + 1)})
    assert status == 413 and "32 MB" in answer["error"]
    assert client.send({"strokes": [[]] * (bodies.MAX_STROKES + 1)})[0] == 413
    assert client.send("[" * 100_000 + "]" * 100_000)[0] == 413
    monkeypatch.setattr(bodies, "MAX_UNPACKED_BYTES", 1000)
    assert client.send(gzip.compress(b" " * 1001))[0] == 413


def test_no_path_that_a_client_names_is_read(client, tmp_path):
    path = write_csv(tmp_path / "private.csv", page())
    for body, route in [
        ({"file": str(path)}, "/recognize"),
        (str(path), "/recognize"),
        ("", f"/recognize?name={path}"),
    ]:
        assert client.send(body, route)[0] == 400
    assert client.send(None, "/pad/../app.py", "GET")[0] == 404


def test_other_sites_pages_are_refused(client):
    own, empty = f"localhost:{client.port}", {"strokes": []}
    assert client.send(empty, Host=own, Origin=f"http://{own}")[0] == 200
    for headers in [{"Origin": "https://example.org"}, {"Origin": "null"}, {"Host": "example.org"}]:
        status, answer = client.send(empty, **headers)
        assert status == 403 and next(iter(headers)) in answer["error"]


def test_clients_at_once_get_their_own_answers(client):
    words = " ".join(LINES).split()

    def ask(number):
        text = " ".join(words[number % 6 :][:3])
        return client.send({"strokes": strokes_of(text, shift=number), "y_axis": "down"})[1]["text"] == text

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(ask, range(24)))


def test_lessons_add_up_to_a_profile(client, client_with_profiles):
    def lesson(*texts):
        return {
            "writer": "Synthetic",
            "lines": [{"text": text, "strokes": strokes_of(text)} for text in texts],
        }

    assert "--profiles" in client.send(lesson(*LINES), "/pad/enrol")[1]["error"]
    assert client_with_profiles.send(lesson(*LINES), "/pad/enrol")[1]["lines"] == 2
    assert client_with_profiles.send(lesson(LINES[0], "there is nothing"), "/pad/enrol")[1]["lines"] == 3
    assert client_with_profiles.send({"strokes": strokes_of(*LINES)})[1]["writer"] == "Synthetic"


def test_a_busy_port_is_explained(pyhwr):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in pyhwr("serve", "--port", taken.getsockname()[1], ok=False).err


def test_the_command_serves_the_pad_on_loopback_until_it_is_interrupted():
    command = [sys.executable, "-m", "pyhwr", "serve", "--port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            with urlopen(re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]) as answer:
                assert b"<title>pyhwr" in answer.read()
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
