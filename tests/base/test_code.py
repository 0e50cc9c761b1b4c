from pyhwr.base import code


def test_the_digest_follows_imports_and_nothing_else(tmp_path, monkeypatch):
    sources = {
        "reader/page": "from pyhwr.ink import (\n    strokes,\n)\n",
        "ink/strokes": "def f():\n    from pyhwr.base.far import g\n",
        "base/far": "from pyhwr.reader.page import h\n",
        "ink/unused": "",
    }
    for name, text in sources.items():
        (tmp_path / f"pyhwr/{name}.py").parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"pyhwr/{name}.py").write_text(text)
    monkeypatch.setattr(code, "_ROOT", str(tmp_path))
    monkeypatch.setattr(code, "_source", code._source.__wrapped__)
    digest = code.code_digest.__wrapped__
    for name, text in sources.items():
        before = digest("pyhwr.reader"), digest("pyhwr")
        (tmp_path / f"pyhwr/{name}.py").write_text(f"{text}x = 1\n")
        assert (digest("pyhwr.reader") == before[0]) == (name == "ink/unused")
        assert digest("pyhwr") != before[1]
