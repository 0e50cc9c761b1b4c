import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from pyhwr.base.threads import use_one_thread
from pyhwr.cli.main import run

use_one_thread()
os.environ["PYHWR_CACHE"] = "false"  # of readings, so that one test's page is never another's
settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--note-skipped", type=Path, help="list the tests that skip in this file")
    parser.addoption("--only-skipped", type=Path, help="run only the tests that --note-skipped listed there")


def pytest_collection_modifyitems(config, items):
    if listing := config.getoption("--only-skipped"):
        skipped = set(listing.read_text().splitlines())  # tests, and files that skipped as a whole
        items[:] = [item for item in items if skipped & {item.nodeid, item.nodeid.partition("::")[0]}]


def pytest_terminal_summary(terminalreporter, config):
    if listing := config.getoption("--note-skipped"):
        listing.write_text("".join(f"{r.nodeid}\n" for r in terminalreporter.stats.get("skipped", [])))


def pytest_configure(config):
    state = tempfile.TemporaryDirectory()  # the receipts of the tests' outputs stay out of the user's home
    os.environ["XDG_STATE_HOME"] = state.name
    config.add_cleanup(state.cleanup)
    config.addinivalue_line("markers", "recipes: runs a whole recipe, and so is left to make test-recipes")


def _folder(variable, holds):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to the folder that holds {holds}")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def corpus():
    return _folder("PYHWR_CORPUS", "the IAM-OnDB downloads")


@pytest.fixture(scope="session")
def lm_text():
    return _folder("PYHWR_TEXT", "text for language models")


@pytest.fixture(scope="session")
def samples():
    return _folder("PYHWR_SAMPLES", "files that other programs wrote")


@pytest.fixture(scope="session")
def kaldi():
    install = "micromamba create -p DIR -c conda-forge 'kaldi=*=cpu*'"
    return _folder("PYHWR_KALDI", f"Kaldi's programs: DIR/bin, after {install}")


@pytest.fixture(scope="session")
def notes():
    return _folder("PYHWR_NOTES", "real note pages and their PAGES.tsv")


@pytest.fixture(scope="session")
def notebooks():
    return _folder("PYHWR_NOTEBOOKS", "pages of real notebooks")


@pytest.fixture(scope="session")
def cases():
    return _folder("PYHWR_CASES", "pages and files with known readings")


@pytest.fixture(scope="session")
def drawings():
    return _folder("PYHWR_DRAWINGS", "labelled strokes of drawings")


@pytest.fixture(scope="session")
def unipen():
    return _folder("PYHWR_UNIPEN", "UNIPEN's release train_r01_v07")


@pytest.fixture(scope="session")
def tiny_corpus(tmp_path_factory):
    """Synthetic ink in the layout of IAM-OnDB's downloads, without the test set's ink."""
    from tests.recipes.corpus import write_iamondb  # numpy must load after use_one_thread

    return write_iamondb(tmp_path_factory.mktemp("downloads"))


@pytest.fixture(scope="session")
def tiny_text(tmp_path_factory):
    from tests.recipes.corpus import write_lm_text

    return write_lm_text(tmp_path_factory.mktemp("text"))


@pytest.fixture(scope="session")
def tiny_neural_lm(tmp_path_factory):
    """The folder of a causal model with random weights."""
    pytest.importorskip("transformers", reason="make torch installs it")
    from tests.lm.tiny_neural import write_model

    return write_model(tmp_path_factory.mktemp("neural lm"))


@pytest.fixture(scope="session")
def iam(tmp_path_factory, tiny_corpus, tiny_text):
    """The work folder of recipes/iamondb/run.sh on the tiny corpus. Other recipes may add to it."""
    from tests.recipes.shell import run_tiny  # it copies the environment, which must be set by then

    work = tmp_path_factory.mktemp("my work")
    run_tiny("iamondb", "--corpus", tiny_corpus, "--text", tiny_text, "--work", work)
    return work


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def pyhwr(capfd):
    """Run a command in this process. It must succeed, unless `ok=False` says that it must fail."""

    def call(*arguments, ok=True):
        capfd.readouterr()
        outcome = Outcome(run([str(argument) for argument in arguments]), *capfd.readouterr())
        assert (outcome.code == 0) == ok, outcome.err
        return outcome

    return call
