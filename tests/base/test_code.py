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
    monkeypatch.setattr(code, "__file__", str(tmp_path / "pyhwr/base/code.py"))
    for name, text in sources.items():
        before = code.code_digest.__wrapped__("pyhwr.reader")
        (tmp_path / f"pyhwr/{name}.py").write_text(f"{text}x = 1\n")
        assert (code.code_digest.__wrapped__("pyhwr.reader") == before) == (name == "ink/unused")
