import http.client
import json
import threading
from contextlib import contextmanager

import pytest

from pyhwr.apps.server.listen import listen, make_server
from pyhwr.apps.server.service import Service
from pyhwr.reader.documents import DocumentReader


class Client:
    def __init__(self, port):
        self.port, self.url = port, f"http://127.0.0.1:{port}/"

    def send(self, body, path="/recognize", method="POST", **headers):
        """The status, and the JSON value or else the bytes."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
        answer = connection.getresponse()
        content = answer.read()
        connection.close()
        return answer.status, json.loads(content) if "json" in answer.headers["content-type"] else content


@contextmanager
def serving(**options):
    with listen("127.0.0.1", 0) as listener:
        server, port = make_server(Service(DocumentReader(**options)), listener), listener.getsockname()[1]
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        yield Client(port)
        server.should_exit = True
        thread.join()


@pytest.fixture(scope="session")
def client():
    with serving() as client:
        yield client


@pytest.fixture
def client_with_profiles(tmp_path):
    with serving(profiles=tmp_path / "profiles") as client:
        yield client
