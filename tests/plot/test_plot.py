import numpy as np
import pytest
from lxml import etree

from pyhwr.features.extract import extract
from pyhwr.features.frontend import parse_frontend
from pyhwr.features.standardize import Standardizer
from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.tables import write_table
from pyhwr.hmm.gaussian import GaussianEmission
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import save_model
from pyhwr.hmm.topology import Topology
from pyhwr.ink.synthetic import synthesize

TEXT = "a < $b$"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ink, frontend = synthesize(TEXT), parse_frontend("equalized")
    with write_table("ark:ink.ark", MATRIX) as write:
        write("dot", np.array([[0.0, 1, 1]]))
        write("line", ink.to_matrix())
    (tmp_path / "text").write_text(f"line {TEXT}\n")
    (tmp_path / "ink.json").write_text(str([stroke.tolist() for stroke in synthesize("some ink").strokes]))
    topology = Topology.uniform(tuple(sorted(set(TEXT))), 3)
    emission = GaussianEmission.flat(Standardizer.fit([extract(ink, frontend).matrix]), topology.num_states)
    save_model(Model(frontend, topology, emission), "final.mdl")
    return tmp_path


def test_all_views_are_drawn_with_the_models_front_end(pyhwr, folder):
    pyhwr("plot", "ark:ink.ark", "a.svg", "--line=line", "--model=.", "--text=ark:text")
    texts = [element.text for element in etree.parse(folder / "a.svg").iter("{*}text")]
    titles = ["cleaned", "skew", "slant", "size", "script lines", "equalized", "features", "alignment"]
    assert [text for text in texts if text in titles] == titles
    assert [text for text in texts if text in list(TEXT)] == list(TEXT.replace(" ", ""))


@pytest.mark.parametrize("source", ["ink.json", "ark:ink.ark"])
def test_a_file_or_a_single_dot_is_drawn(pyhwr, folder, source):
    pyhwr("plot", source, "a.PNG", "--show=lines,features")
    assert (folder / "a.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("ark:ink.ark a.png --line=other", "has no line 'other'"),
        ("ink.json a.png --line=2", "from 1 to 1"),
        ("ink.json a.png --show=ink", "the views are"),
        ("ink.json a.png --model=.", "Give --model and --text"),
        ("ink.json a.png --model=. --text=z", "no character 'z'"),
        ("ink.json a.png --model=. --frontend=baseline", "equalize=False, not True"),
        ("ark:ink.ark a.png --model=. --text=ark:text", "no transcript for dot"),
        ("ink.json a.gif --show=lines", ".png or .svg"),
    ],
)
def test_mistakes_are_explained(pyhwr, folder, arguments, message):
    assert message in pyhwr("plot", *arguments.split(), ok=False).err
    assert not list(folder.glob("a.*"))
