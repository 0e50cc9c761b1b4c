"""Holds every command to the output layer.

`RUNS` is one long session in one folder, in which every command that writes a file runs at least once.
`[name]` marks a Kaldi table, which replaces any file but an input. `{name}` marks any other output.
What a run really reads and writes is observed, and not taken from what the layer was told.
"""

import os
import re
import shlex
import shutil
import sys
from contextlib import chdir, contextmanager, redirect_stderr
from importlib.util import find_spec
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from pyhwr.base import files, outputs
from pyhwr.cli.commands import commands_of, modules
from pyhwr.cli.main import run
from tests.data.unipen_files import make_release
from tests.recipes import corpus

WORDS = "--word-symbol-table=graph/words.txt"
RUNS = f"""
sample {{sample.inkml}}
copy-ink note.xopp {{note.svg}}
copy-ink note.xopp ark:[lines.ark]
plot --show=stages note.xopp {{plot.svg}}
recognize note.xopp --output {{note.md}}
recognize note.xopp --output {{note.pdf}}
align --text=note.txt note.xopp --output={{aligned.json}} --inkml={{aligned.inkml}}
make-language xx prose.txt {{xx.pack}}
make-synthetic-data --train-lines=6 --test-lines=2 {{data/train/text}}
prepare-iamondb --train-lines=2 --test-lines=2 iamondb {{iam/train/text}}
prepare-unipen unipen {{uni/left_out.log}}
prepare-ink-folder my-ink {{own/train/text}}
make-synthetic-data --train-lines=50 --test-lines=2 many
split-train-test many/train {{parts/train/text}}
subset-data-dir data/train 2 {{two/text}}
combine-data-dirs {{both/text}} data/test data/valid
compute-ink-feats scp:two/ink.scp ark,scp:[f.ark],[f.scp] --write-num-frames=ark,t:[lengths]
copy-feats scp:f.scp npz:[f.npz]
copy-feats npz:f.npz ark:[copy.ark]
copy-feats-to-htk ark:f.ark --output-dir={{htk}}
copy-vector ark:vectors ark:[vectors.ark]
copy-int-vector ark:lengths ark:[lengths.ark]
feat-to-dim ark:f.ark ark,t:[dimensions]
feat-to-len ark:f.ark ark,t:[rows]
select-feats 0-1 ark:f.ark ark:[selected]
paste-feats ark:f.ark ark:selected ark:[pasted]
compute-cmvn-stats ark:f.ark ark:[cmvn]
apply-cmvn ark:cmvn ark:f.ark ark:[normalised]
add-deltas ark:selected ark:[deltas]
tokenize --keyed two/text {{tokens}}
lm-hold-out --transcripts=data/test/text tokens {{held-out}}
lm-vocab tokens {{vocab}}
lm-spellings tokens {{spellings}}
lm-train --order=2 --vocab=vocab tokens {{lm.arpa}}
lm-mix lm.arpa --tune=tokens --output {{mixed.arpa.gz}}
gmm-init-mono ark:f.ark two/text {{0.mdl}}
gmm-acc-stats 0.mdl ark:f.ark two/text {{0.acc}}
gmm-sum-accs {{sum.acc}} 0.acc
gmm-est 0.mdl sum.acc {{1.mdl}}
gmm-align 1.mdl ark:f.ark two/text ark:[ali]
ali-to-ctm 1.mdl ark:ali {{ali.ctm}}
train-codebooks --stream=online:4 ark:f.ark {{codebooks}}
quantize-feats codebooks ark:f.ark ark:[symbols]
init-discrete 1.mdl codebooks ark:f.ark ark:ali {{discrete.mdl}}
mkgraph --lm=lm.arpa 1.mdl {{graph/grammar.npz}}
gmm-compute-likes 1.mdl ark:f.ark ark:[likes]
latgen-faster-mapped --beam=6 --lattice-beam=1 1.mdl graph ark:likes ark:[mapped] ark:[mapped.words]
gmm-latgen-faster --beam=6 --lattice-beam=1 1.mdl graph ark:f.ark ark:[lat]
lattice-to-text {WORDS} ark:lat {{hyp}}
tune-weights {WORDS} ark:lat two/text {{weights.conf}}
ctc-decode --labels=labels.json --ctm={{ctc.ctm}} --lattices=ark:[ctc.lat] line.npy {{ctc.txt}}
lm-train --order=2 note.txt note.arpa
ctc-tune --labels=labels.json --lm=note.arpa line.npy ctc.txt {{ctc.conf}}
pack-recognizer 1.mdl lm.arpa {{packed.hwr}}
lattice-copy {WORDS} ark:lat slf:[slf]
lattice-scale --acoustic-scale=0.5 ark:lat ark:[scaled]
lattice-add-penalty --word-ins-penalty=1 ark:lat ark:[penalised]
lattice-prune --beam=1 ark:lat ark:[pruned]
lattice-depth ark:lat ark,t:[depths]
lattice-lmrescore {WORDS} --old-lm=lm.arpa ark:lat mixed.arpa.gz ark:[rescored]
lattice-best-path ark:lat ark,t:[best] ark:[best.ali]
lattice-1best ark:lat ark:[1best]
lattice-to-nbest --n=2 ark:lat ark:[nbest]
nbest-to-linear ark:1best ark:[n.ali] ark:[n.words] ark:[n.graph] ark:[n.acoustic]
linear-to-nbest ark:n.ali ark:n.words ark:n.graph ark:n.acoustic ark:[linear]
nbest-to-lattice ark:nbest ark:[joined]
nbest-to-ctm ark:1best {{best.ctm}}
lattice-oracle ark:lat ark:best ark,t:[oracle]
lattice-mbr-decode ark:lat ark,t:[mbr]
lattice-to-ctm-conf ark:lat {{conf.ctm}}
lattice-keyword-search {WORDS} ark:lat keywords ark,t:[hits]
align-text ark:two/text ark:hyp ark,t:[aligned]
report work {{report.html}}
text-to-mlf two/text {{text.mlf}}
mlf-to-text text.mlf {{from-mlf}}
ctm-to-mlf ali.ctm {{timed.mlf}}
mlf-to-ctm timed.mlf {{timed.ctm}}
model-to-htk 1.mdl {{htk-model/hmmdefs}}
htk-to-model htk-model/hmmdefs {{from-htk.mdl}}
model-to-kaldi --lm=lm.arpa 1.mdl {{kaldi/final.mdl}}
link-kaldi-names {{bin/copy-feats}}
train-background --gaussians=2 scp:two/ink.scp {{background}}
train-backend background many/train {{backend}}
repair-labels english two {{repaired/text}}
enrol --model=1.mdl --background=background --profiles=profiles two
latgen-writers --profiles=profiles --beam=6 --lattice-beam=1 1.mdl graph two ark:[adapted]
"""
WITH_TORCH = f"""
nnet-train --epochs=1 --channels=4 --blocks=1 --cells=4 1.mdl scp:two/ink.scp ark:ali {{net.mdl}}
nnet-continue --epochs=1 net.mdl two {{net2.mdl}}
compute-ink-feats --model=net.mdl scp:two/ink.scp ark:[net.ark]
nnet-add-gaussians net.mdl ark:net.ark two/text {{net3.mdl}}
lattice-lmrescore-neural {WORDS} ark:lat neural-lm ark:[neural]
"""
WITH_KALDI = """
subset-data-dir two 2 feats
compute-ink-feats scp:two/ink.scp ark,scp:feats/feats.ark,feats/feats.scp
prepare-kaldi --lm=lm.arpa feats {for-kaldi/data/text}
"""
ALL_RUNS = RUNS + WITH_TORCH + WITH_KALDI
# These take a folder where the runs above name one of its files.
FOLDER_DEPTH = {
    "make-synthetic-data": 2,
    "prepare-kaldi": 2,
    "prepare-iamondb": 2,
    "prepare-ink-folder": 2,
    "split-train-test": 2,
}
PRINT_ONLY = """
    compute-wer compute-wer-bootci count-confusions feat-info gmm-info identify int2sym list-profiles
    lm-perplexity nnet-check results show-frontend show-recipe-root show-search sym2int text-coverage
    validate-data-dir
"""
# They keep what they are asked to keep up: profiles, the index, a data directory, a work folder.
OWN_STATE = "fix-data-dir recipe remove-profile search serve split-data-dir"
MARK = re.compile(r"([\[{])([^\]}]+)[\]}]")
LEDGER = Path(".pyhwr-exports")  # exports only append to it
MINE = b"The user's only copy.\n"


class Run(NamedTuple):
    arguments: list[str]
    outputs: dict[Path, bool]  # whether each is a table
    read: list[Path]
    unmarked: set[Path]  # read, but not protected
    around_the_layer: set[Path]  # changed, but not by the layer


def lines_of(runs):
    return list(filter(None, runs.splitlines()))


def snapshot():
    return {path: path.stat().st_mtime_ns for path in Path().rglob("*") if path.is_file()}


_opened = []


def _note_opened(event, details):
    if event == "open" and _opened and not isinstance(details[0], int) and not details[2] & os.O_WRONLY:
        _opened[0].append(os.path.realpath(os.fsdecode(details[0])))


def observe(line):
    command, depth = line.split()[0], FOLDER_DEPTH.get(line.split()[0], 1)
    plain = MARK.sub(lambda mark: mark[2].rsplit("/", depth)[0], line)
    before, recorded, unmarked, read, guarding = snapshot(), set(), set(), [], outputs.guarding

    @contextmanager
    def watched(*arguments):
        with guarding(*arguments) as guard:
            try:
                yield guard
            finally:
                opened = (Path(os.path.relpath(path)) for path in dict.fromkeys(_opened[0]))
                read.extend(path for path in opened if path in before)
                unmarked.update(path for path in read if not outputs.is_input(path))

    def record(path, rule):
        recorded.add(Path(os.path.relpath(path)))
        outputs.record_output(path, rule)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outputs, "guarding", watched)
        patch.setattr(files, "record_output", record)
        _opened.append([])
        with redirect_stderr(messages := StringIO()):
            code = run(shlex.split(plain))
        _opened.clear()
    if code:
        return f"{command} failed: {messages.getvalue()}"
    changed = {path for path, _ in snapshot().items() ^ before.items()}
    marked = {min(Path(name).glob("*"), default=Path(name)): mark == "[" for mark, name in MARK.findall(line)}
    return Run(shlex.split(plain), marked, read, unmarked - {LEDGER}, changed - recorded - {LEDGER})


@pytest.fixture(scope="module")
def session(tmp_path_factory, tiny_corpus, request):
    sys.addaudithook(_note_opened)
    patch = pytest.MonkeyPatch()
    with chdir(folder := tmp_path_factory.mktemp("session")):
        Path("iamondb").symlink_to(tiny_corpus)
        make_release(Path("unipen"))
        corpus.write_xopp(Path("note.xopp"), ["we meet"])
        corpus.write_ink_folder(Path("my-ink"), lines=20)
        files.write_text("note.txt", "we meet\n")
        files.write_text("prose.txt", "".join(f"we meet on the {word}\n" * 600 for word in ("boat", "map")))
        np.save("line.npy", np.eye(4, dtype=np.float32)[[1, 0, 2]] * 9)
        files.write_text("labels.json", '["", "w", "e", "t"]')
        texts = {"vectors": "a [ 1 2 ]", "keywords": "k1 the", "work/exp/a/decode_test_open/hyp.txt": "k a b"}
        for name, text in (texts | {"work/exp/a/decode_test_open/ref.txt": "k a c"}).items():
            files.write_text(name, f"{text}\n")
        lines = lines_of(RUNS)
        if find_spec("transformers"):
            shutil.copytree(request.getfixturevalue("tiny_neural_lm"), "neural-lm")
            lines += lines_of(WITH_TORCH)
        if kaldi := os.environ.get("PYHWR_KALDI"):
            patch.setenv("PATH", kaldi, prepend=os.pathsep)
            lines += lines_of(WITH_KALDI)
        runs = {line: observe(line) for line in lines}
    yield folder, runs
    patch.undo()


@contextmanager
def set_aside(path):
    aside = path.rename("set aside")
    try:
        yield
    finally:
        aside.replace(path)


@pytest.mark.parametrize(
    "line", list(filter(MARK.search, lines_of(ALL_RUNS))), ids=lambda line: line.split()[0]
)
def test_no_file_is_lost(line, session, pyhwr, monkeypatch):
    folder, runs = session
    monkeypatch.chdir(folder)
    if line not in runs:
        pytest.skip("it needs PyTorch (make torch) or Kaldi (PYHWR_KALDI)")
    seen = runs[line]
    assert isinstance(seen, Run), seen
    assert seen.around_the_layer == seen.unmarked == set()
    pyhwr(*seen.arguments)  # over its own outputs

    for output, is_table in seen.outputs.items():
        with set_aside(output):
            output.write_bytes(MINE)
            if not is_table:
                assert "--overwrite" in pyhwr(*seen.arguments, ok=False).err
                assert output.read_bytes() == MINE
            pyhwr(*seen.arguments, *["--overwrite"] * (not is_table))
            assert output.read_bytes() != MINE
        for source in seen.read[-1:]:
            with set_aside(output):
                output.symlink_to(source.resolve())
                before = snapshot()
                assert "among the inputs" in pyhwr(*seen.arguments, "--overwrite", ok=False).err
                assert snapshot()[source] == before[source]


def test_every_command_is_accounted_for():
    public = {name for module in modules() for name, c in commands_of(module).items() if not c.hidden}
    run_here = {line.split()[0] for line in lines_of(ALL_RUNS)}
    assert public == run_here | {*PRINT_ONLY.split(), *OWN_STATE.split()}


def test_under_kaldis_names_any_file_but_an_input_is_replaced(pyhwr, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").write_text("[ 1 2 ]\n")
    Path("out").write_bytes(MINE)
    assert "--overwrite" in pyhwr("copy-vector", "--overwrite=false", "in", "out", ok=False).err
    pyhwr("--as-kaldi", "copy-vector", "in", "out")
    assert "among the inputs" in pyhwr("--as-kaldi", "copy-vector", "in", "in", ok=False).err
