import http.client
import json
import shutil
import threading
from contextlib import ExitStack, closing

import pytest

from pyhwr.apps.library.library import Library
from pyhwr.apps.server.folder import Folder
from pyhwr.apps.server.listen import listen, make_server
from pyhwr.apps.server.pad_service import PadService
from pyhwr.apps.server.readers import Readers
from pyhwr.reader.documents import DocumentReader
from tests.apps.server import browser


class Client:
    def __init__(self, port):
        self.port = port

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}/"

    def send(self, body, path="/recognize", method="POST", **headers):
        """The status, and the JSON value or else the bytes. `headers` keeps those of the answer."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
        answer = connection.getresponse()
        content, self.headers = answer.read(), answer.headers
        connection.close()
        return answer.status, json.loads(content) if "json" in answer.getheader(
            "content-type", ""
        ) else content

    def ask(self, route, **body):
        """A request of the pad's, which must succeed."""
        status, answer = self.send(body, f"/pad/{route}")
        assert status == 200, answer
        return answer


class Server(Client):
    """On the loopback, in a thread of the tests. It starts afresh on the same port."""

    def __init__(self, readers, notes=None, **options):
        super().__init__(0)
        self.readers, self.notes, self._options, self._thread = readers, notes, options, None

    def start(self):
        if not self._thread:
            folder = self.notes and Folder(self.notes, lambda options: Library(options, cache=False))
            self.service = PadService(self.readers, folder)
            listener = listen("127.0.0.1", self.port)
            self._server, self.port = (
                make_server(self.service, listener, **self._options),
                listener.getsockname()[1],
            )
            self._thread = threading.Thread(target=self._server.run, args=[[listener]])
            self._thread.start()
        return self

    def stop(self, *_):
        if self._thread:
            self._server.should_exit = True
            self._thread.join()
            self._thread = None

    __enter__, __exit__ = start, stop


@pytest.fixture(scope="session")
def _readers(tmp_path_factory):
    return Readers(DocumentReader(profiles=tmp_path_factory.mktemp("server") / "profiles"))


@pytest.fixture
def readers(_readers):
    """With no profiles yet."""
    shutil.rmtree(_readers.base.profiles.folder, ignore_errors=True)
    return _readers


@pytest.fixture(scope="session")
def _server(_readers):
    with Server(_readers) as server:
        yield server


@pytest.fixture
def client(_server, readers):
    """A test may stop it."""
    return _server.start()


@pytest.fixture
def profiles(readers):
    return readers.base.profiles


class _Browsers:
    """One browser at a time, since each is dear. It serves all the tests that follow."""

    def __init__(self):
        self._name, self._running = None, ExitStack()

    def get(self, name):
        if not getattr(browser, name.upper()):
            pytest.skip(f"{name} is not on PATH" + ", with geckodriver" * (name == "firefox"))
        if name != self._name:
            self.close()
            self._name, self._browser = name, self._running.enter_context(getattr(browser, name)())
        return self._browser

    def close(self):
        self._running.close()


@pytest.fixture(scope="module")
def browsers():
    with closing(_Browsers()) as each:
        yield each


@pytest.fixture
def tabs(browsers):
    """Opens Chromium's tabs, which share their storage. None may raise an error, or load from elsewhere."""
    context = browsers.get("chromium").new_context(has_touch=True, service_workers="block")
    errors, urls = [], []
    context.on("weberror", lambda error: errors.append(error.error))
    context.on("request", lambda request: urls.append(request.url))
    yield lambda: browser.ChromiumPad(context.new_page())
    context.close()
    assert not errors and all(url.startswith("http://127.0.0.1:") for url in urls)


@pytest.fixture
def pad(tabs, client):
    return tabs().open(client.url)
