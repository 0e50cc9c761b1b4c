import pytest

from pyhwr.ink.synthetic import synthesize
from pyhwr.recognition import reading
from pyhwr.recognition.bundle import load_bundle

TEXT = "we should meet again"


@pytest.mark.parametrize(
    ("size", "unsure", "readings"), [(0.4, 0, 2), (0.4, 99, 1), (1.5, 0, 1)], ids=["cramped", "sure", "roomy"]
)
def test_only_a_cramped_and_unsure_line_is_read_again(monkeypatch, size, unsure, readings):
    bundle, widths, read_once = load_bundle(), [], reading._read_once
    line = reading.normalized_in_order(synthesize(TEXT, seed=3), bundle.model.frontend)[0]
    monkeypatch.setattr(reading, "_UNSURE", unsure)
    monkeypatch.setattr(
        reading, "_read_once", lambda ink, *rest: widths.append(ink.xy[:, 0].max()) or read_once(ink, *rest)
    )
    decoder = bundle.decoder()
    read = reading._read_any_ink(line.moved_to(size * line.xy), bundle.model, decoder)
    assert len(widths) == readings and widths == sorted(widths)
    assert unsure or reading._text(read, decoder) == TEXT
    assert sum(vote.weight for vote in read.votes) == pytest.approx(1) and read.votes[0].scores is read.scores
