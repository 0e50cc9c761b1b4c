import pytest


@pytest.fixture
def work(tmp_path):
    files = {
        "data/test/text": "a one\nb two\n",
        "exp/gmm/decode_test_open/hyp.txt": "a one\nb two\n",
        "exp/gmm/decode_test_open/scored_on": f"{tmp_path}/data/test\na one\nb two\n",
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    return tmp_path


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a one\nc two\n", "such as b"),
        ("a two\nb one\n", "has changed"),
        ("a one\nb two\nc x\n", "has changed"),
    ],
)
def test_results_of_other_data_are_refused(pyhwr, work, text, cause):
    assert "0.00" in pyhwr("results", work).out
    (work / "data/test/text").write_text(text)
    outcome = pyhwr("results", work, ok=False)
    assert "is stale" in outcome.err and cause in outcome.err and not outcome.out
