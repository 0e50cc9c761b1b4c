"""Deferred kernels run in two ways. In Python, NumPy also checks every index."""

import pytest

from pyhwr.formats import deferred


@pytest.fixture(params=["interpreted", "compiled"])
def execution(request, monkeypatch):
    monkeypatch.setattr(deferred, "_is_compiling", request.param == "compiled")
    monkeypatch.setattr(deferred, "_should_compile", lambda steps: False)
