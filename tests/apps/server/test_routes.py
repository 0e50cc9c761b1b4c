import base64
import gzip
import json
import re
import select
import signal
import socket
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from http.client import HTTPConnection
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import urlopen

import ifaddr
import pytest
import segno
from starlette.routing import Route

from pyhwr import InputError
from pyhwr.apps.server import bodies, joining
from pyhwr.apps.server.app import make_app
from pyhwr.apps.server.connections import MAX_CONNECTIONS
from pyhwr.reader.documents import DocumentReader
from tests.apps.server.conftest import Server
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


def test_each_line_gets_a_writer_on_request(client):
    body = {"strokes": strokes_of(*LINES), "y_axis": "down"}
    for wanted, writer in ((True, "Writer 1"), (False, None)):
        assert [line["writer"] for line in client.send(body | {"by_writer": wanted})[1]["lines"]] == [
            writer
        ] * 2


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
        ({"strokes": [], "by_writer": "perhaps"}, "true or false"),
        ({"strokes": [], "corrections": [[0, 0, "a"]]}, "corrections"),
        ({"strokes": [], "format": "text", "id": 7}, "no field 'id'"),
        ({"strokes": [], "writer": "nobody", "id": 7}, "no field 'id'"),
        ({"strokes": [], "fromat": "text"}, "no field 'fromat'"),
        ({"strokes": [], "name": "a\x1b"}, "printable"),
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
        return client.send({"strokes": strokes_of(text, shift=number), "y_axis": "down"})[1]["lines"]

    alone = list(map(ask, range(24)))
    assert len({lines[0]["text"] for lines in alone}) >= 6
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(ask, range(24))) == alone


def test_a_gzipped_request_keeps_its_options(client):
    body = {"strokes": strokes_of(LINES[1]), "format": "text", "corrections": [[0, 0, "they"]]}
    assert client.send(gzip.compress(json.dumps(body).encode())) == (200, b"they should meet again\n")


def test_an_ink_file_in_json_may_have_other_fields(client):
    ink = {"strokes": strokes_of(LINES[1]), "writer": "Ann", "width": 900}
    assert client.send(ink, **{"Content-Type": "application/octet-stream"})[1]["text"] == LINES[1]
    assert client.send(ink | {"text": "its transcript"})[1]["text"] == LINES[1]


def test_joiners_are_text(client):
    body = {"strokes": strokes_of(LINES[1]), "corrections": [[0, 0, name := "علی\u200cرضا👩\u200d💻"]]}
    assert client.send(body)[1]["text"].startswith(name)


def test_a_files_warnings_reach_the_client_in_every_format(client, tmp_path):
    write_xopp(path := tmp_path / "a.xopp", LINES)
    damaged = gzip.decompress(path.read_bytes()).replace(
        b"</layer>", b'<stroke tool="pen">1 x</stroke></layer>'
    )
    [warning] = client.send(damaged)[1]["warnings"]
    assert "cannot be read" in warning
    assert client.send(damaged, "/recognize?format=text")[0] == 200
    assert json.loads(client.headers["Pyhwr-Warnings"]) == [warning]


def test_a_client_that_sends_all_before_it_listens_hears_the_refusal(client):
    too_much = bytes(bodies.MAX_BODY_BYTES + 1)
    for body in too_much, iter([too_much, too_much]):  # the second is sent in chunks, with no length
        with pytest.raises(HTTPError) as refusal:
            urlopen(f"{client.url}recognize", body)
        assert refusal.value.code == 413 and "32 MB" in json.load(refusal.value)["error"]


@pytest.mark.parametrize(
    "content",
    [
        b'{"strokes": [[' + b"[1,2]," * 3_000_000 + b"[1,2]]]}",
        b"<xournal><page><layer>" + b"<stroke>1 2 3 4</stroke>" * 60_000 + b"</layer></page></xournal>",
    ],
    ids=["points", "strokes"],
)
def test_a_body_past_a_limit_is_refused_before_it_is_parsed(client, content):
    body = gzip.compress(content, 1)
    tracemalloc.start()
    status, answer = client.send(body)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert status == 413 and "the server's limit" in answer["error"]
    assert peak < 4 * len(content) + 2**24


@pytest.mark.parametrize(
    "said", [b"", b"POST /recognize HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n"]
)
def test_silent_connections_keep_nobody_out(client, said):
    with ExitStack() as stack:
        silent = []
        for _ in range(MAX_CONNECTIONS + 20):
            silent.append(stack.enter_context(socket.create_connection(("127.0.0.1", client.port), 30)))
            silent[-1].sendall(said)
        assert client.send({"strokes": []})[0] == 200
        assert select.select(silent[:20], [], [], 30)[0]  # the oldest are closed


@pytest.fixture
def endless(client, monkeypatch):
    """A connection whose request is being read for ever, and an event for when that has been given up."""
    began, ended = threading.Event(), threading.Event()

    def read(self, document, name, progress):
        began.set()
        try:
            while True:
                progress(1, 2)
                time.sleep(0.01)
        finally:
            ended.set()

    monkeypatch.setattr(DocumentReader, "read", read)
    connection = HTTPConnection("127.0.0.1", client.port)
    connection.request("POST", "/recognize", '{"strokes": []}')
    assert began.wait(60)
    yield connection, ended
    connection.close()
    assert ended.wait(60)


def test_a_programs_long_request_does_not_hold_up_the_pad_and_ends_when_it_leaves(client, endless):
    connection, ended = endless
    page = {"height": 900, "strokes": [{"points": points} for points in strokes_of(LINES[1])]}
    [block] = client.ask("read", pages=[page], corrections=[], writer=None, expected=[])["blocks"]
    assert [span["text"] for span in block["lines"][0]["spans"]] == LINES[1].split() and not ended.is_set()
    connection.close()
    assert ended.wait(60)


def test_stopping_the_server_ends_a_long_request_quietly(client, endless, caplog):
    client.stop()
    assert endless[1].wait(60) and not caplog.records


def test_an_allowed_host_may_be_given_with_its_port(readers):
    with Server(readers, names=["Pad.example:8443", "https://other.example/"]) as server:
        hosts = ["pad.example:8443", "pad.example", "other.example", "third.example:8443"]
        assert [server.send({"strokes": []}, Host=host)[0] for host in hosts] == [200, 200, 200, 403]


def test_a_secret_guards_every_route(readers):
    with Server(readers, secret=(secret := "open/sesame+123")) as server:
        for route in [*make_app(server.service).routes, Route("/other", print, methods=["GET"])]:
            for method in route.methods:
                for wrong in {}, {"Authorization": "Bearer é"}, {"Cookie": f"pyhwr-{server.port}=x"}:
                    assert (
                        server.send("{}", f"{route.path}?secret=", method.replace("HEAD", "GET"), **wrong)[0]
                        == 401
                    )
        query, empty = f"?secret={quote(secret, safe='')}", {"strokes": []}
        assert server.send(empty, Authorization=f"Bearer {secret}")[0] == 200
        assert server.send(empty, f"/recognize{query}")[0] == 200
        assert server.send(None, f"/{query}", "GET")[0] == 303 and "HttpOnly" in server.headers["set-cookie"]
        assert server.send(empty, Cookie=server.headers["set-cookie"].partition(";")[0])[0] == 200


def test_only_the_loopback_needs_no_secret_and_the_secret_lasts(tmp_path, monkeypatch):
    monkeypatch.setattr(joining, "user_state_path", lambda *_, **__: tmp_path / "state")
    assert joining.secret_for("127.0.0.1", None) is joining.secret_for("::1", None) is None
    [secret] = {joining.secret_for(host, None) for host in ["0.0.0.0", "::", "192.168.1.2"]}
    assert len(secret) > 20 and not (tmp_path / "state/secret").stat().st_mode & 0o077
    with pytest.raises(InputError, match="12 or more"):
        joining.secret_for("0.0.0.0", "")


def test_the_invitation_has_the_address_that_a_tablet_can_reach_and_its_code(capsys, monkeypatch):
    found = [ifaddr.IP(ip, 24, "") for ip in ["127.0.0.1", "172.17.0.1", "192.168.1.2", ("fe80::1", 0, 0)]]
    monkeypatch.setattr(ifaddr, "get_adapters", lambda: [ifaddr.Adapter("", "", found)])
    joining.print_invitation("0.0.0.0", 8317, "open-sesame-123")
    printed, address = capsys.readouterr().out, "http://192.168.1.2:8317/?secret=open-sesame-123"
    segno.make(address, error="l").terminal(compact=True)
    assert printed.startswith(f"The pad is at {address} ") and printed.endswith(capsys.readouterr().out)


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
