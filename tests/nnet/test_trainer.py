import importlib.util
from dataclasses import replace

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import frame_scores
from pyhwr.features.extract import extract
from pyhwr.features.frontend import FrontEnd
from pyhwr.hmm.adapt import TranscribedLine, adapt
from pyhwr.hmm.align import Span, align
from pyhwr.hmm.model_file import load_model, save_model
from pyhwr.hmm.topology import Topology
from pyhwr.ink.synthetic import synthesize
from pyhwr.nnet.aligned import AlignedLine
from pyhwr.nnet.distort import distort
from pyhwr.nnet.examples import example
from pyhwr.nnet.options import TrainingOptions
from pyhwr.nnet.tandem import with_gaussians
from pyhwr.nnet.training_set import TrainingSet

FRONTEND = FrontEnd(speed=False)
TEXTS = ["a hill", "all in", "in a hall", "nail a hill"] * 3
TOPOLOGY = Topology.uniform(tuple(sorted(set("".join(TEXTS)))), 2)
TINY = TrainingOptions(
    epochs=3, channels=16, blocks=2, cells=8, lstms=2, batch_frames=200, learning_rate=0.02
)

needs_torch = pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="PyTorch is not installed")


@pytest.fixture(scope="module")
def lines():
    """Synthetic lines, with their frames shared evenly among the characters."""
    aligned = []
    for seed, text in enumerate(TEXTS):
        ink = synthesize(text, seed=seed)
        ends = np.linspace(0, len(extract(ink, FRONTEND).matrix), len(text) + 1).astype(int)
        aligned.append(AlignedLine.of(ink, list(map(Span, text, ends, ends[1:])), FRONTEND))
    return aligned


def trainer_for(lines, options=TINY, topology=TOPOLOGY, start=None, composed=0.0, frontend=FRONTEND):
    from pyhwr.nnet.trainer import Trainer

    return Trainer(TrainingSet.of_lines(lines, composed), frontend, topology, options, start)


def test_labels_follow_the_ink_through_distortion(lines):
    line, rng = lines[3], np.random.default_rng(0)
    for _ in range(10):
        labels = example(replace(line, ink=distort(line.ink, 1.0, rng)), FRONTEND, TOPOLOGY).labels
        characters = TOPOLOGY.character_of_state[labels]
        runs = characters[np.flatnonzero(np.diff(characters, prepend=-1))]
        assert "".join(TOPOLOGY.characters[run] for run in runs) == "nail a hil"


@needs_torch
@pytest.mark.parametrize("rows", [1, 2, 7, 100])
def test_numpy_gives_pytorchs_scores(lines, rows):
    import torch

    trainer = trainer_for(lines)
    trainer.run_epoch(0)
    features = example(lines[3], FRONTEND, TOPOLOGY).features[:rows]
    expected = trainer.network.eval()(
        torch.from_numpy(trainer.standardizer(features))[None].to(trainer.device)
    )
    scores = frame_scores(trainer.model().emission, features)
    np.testing.assert_allclose(scores, expected[:, 0].log_softmax(1).detach().cpu(), atol=1e-4)


@needs_torch
def test_the_loss_falls_and_a_resumed_run_ends_the_same(lines, tmp_path, monkeypatch):
    from pyhwr.nnet.checkpoints import train

    whole = trainer_for(lines, replace(TINY, epochs=6))
    losses = [whole.run_epoch(epoch) for epoch in range(6)]
    assert losses[-1] < 0.8 * losses[1]

    broken, checkpoint = trainer_for(lines, whole.options), tmp_path / "checkpoint"
    run_epoch = broken.run_epoch

    def poisoned(epoch):
        if epoch == 2:
            broken.network.output.bias.data[0] = np.nan
        return run_epoch(epoch)

    monkeypatch.setattr(broken, "run_epoch", poisoned)
    with pytest.raises(InputError, match=r"NaN in epoch 3.*keeps epoch 2"):
        train(broken, checkpoint)
    resumed = trainer_for(lines, whole.options)
    train(resumed, checkpoint)
    for name, array in whole.network.exported().items():
        np.testing.assert_array_equal(resumed.network.exported()[name], array)


@needs_torch
def test_a_network_goes_on_from_another_with_a_larger_alphabet(lines):
    first = trainer_for(lines)
    first.run_epoch(0)
    larger = Topology.uniform(tuple(sorted({*TOPOLOGY.characters, "b", "я"})), 2)
    second = trainer_for(lines, TrainingOptions(epochs=2), larger, first.model(), composed=1.0)
    features = example(lines[3], FRONTEND, TOPOLOGY).features
    before, after = (frame_scores(trainer.model().emission, features) for trainer in (first, second))
    kept = after[:, larger.chain("".join(TOPOLOGY.characters))]
    np.testing.assert_allclose(kept - kept[:, :1], before - before[:, :1], atol=1e-3)
    assert np.isfinite(second.run_epoch(0))


@needs_torch
@pytest.mark.parametrize("shape", [(8, 20), (20, 8)])
def test_muon_takes_the_steps_of_pytorchs(shape):
    import torch

    from pyhwr.nnet.muon import Muon

    torch.manual_seed(0)
    start = torch.randn(shape)
    ours, theirs = start.clone().requires_grad_(), start.clone().requires_grad_()
    optimizers = [
        Muon([ours], 0.1, torch.float32),
        torch.optim.Muon([theirs], weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
    ]
    for _ in range(4):
        ours.grad = torch.randn(shape)
        theirs.grad = ours.grad.clone()
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = 0.1
            optimizer.step()
    assert (ours - theirs).norm() < 0.03 * (theirs - start).norm()


@needs_torch
def test_gaussians_change_nothing_until_they_are_adapted(lines, tmp_path):
    trainer = trainer_for(lines)
    trainer.run_epoch(0)
    model, examples = trainer.model(), [example(line, FRONTEND, TOPOLOGY) for line in lines]
    hidden = [model.emission.hidden(e.features) for e in examples]
    emission = with_gaussians(model.emission, hidden, [e.labels for e in examples], 0.2)
    save_model(replace(model, emission=emission), tmp_path / "m")
    stored, features = load_model(tmp_path / "m"), examples[0].features
    np.testing.assert_allclose(
        frame_scores(stored.emission, features), frame_scores(model.emission, features), atol=0.02
    )
    adapted = adapt(stored, [TranscribedLine(features, TEXTS[0])], ["map"]).apply(stored)
    assert align(adapted, features, TEXTS[0])[1] > align(stored, features, TEXTS[0])[1] + 1


def test_without_pytorch_training_names_the_extra_first(pyhwr, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert "[train]" in pyhwr("nnet-train", "none.mdl", "scp:none", "ark:none", "out.mdl", ok=False).err


@needs_torch
def test_an_added_lstm_at_first_changes_nothing_and_then_learns(lines):
    earlier = trainer_for(lines)
    earlier.run_epoch(0)
    start = earlier.model()
    grown = trainer_for(lines, replace(TINY, mixed=True, grow_to_layers=3, frame_epochs=0), start=start)
    features = example(lines[0], FRONTEND, TOPOLOGY).features
    before = frame_scores(start.emission, features)
    np.testing.assert_allclose(frame_scores(grown.model().emission, features), before, atol=1e-3)
    frozen = grown.network.stem.norm.running_mean.clone()
    grown.run_epoch(0)
    assert np.abs(grown.model().emission.weights["lstms.2.input"][..., 16:24]).min() > 0
    assert grown.network.stem.norm.running_mean.equal(frozen)


@needs_torch
def test_a_widened_network_scores_as_before_and_then_uses_its_new_cells(lines):
    earlier = trainer_for(lines, replace(TINY, lstms=2))
    earlier.run_epoch(0)
    start, cells = earlier.model(), TINY.cells + 3
    grown = trainer_for(lines, replace(TINY, mixed=True, grow_to_cells=cells, frame_epochs=0), start=start)
    features = example(lines[0], FRONTEND, TOPOLOGY).features
    before = frame_scores(start.emission, features)
    np.testing.assert_allclose(frame_scores(grown.model().emission, features), before, atol=1e-3)
    grown.run_epoch(0)
    heard = grown.model().emission.weights["output.weight"].reshape(-1, 2, cells)[..., TINY.cells :]
    assert np.abs(heard).max(axis=0).min() > 0


@needs_torch
def test_accented_letters_share_their_marks_and_new_features_at_first_change_nothing(lines):
    first = trainer_for(lines)
    first.run_epoch(0)
    accented = Topology.uniform((*TOPOLOGY.characters, "á", "í", "ï"), 2)
    with_marks = replace(FRONTEND, marks=True)
    options = replace(TINY, frame_epochs=0)
    relabelled = [replace(line, text=line.text.replace("a", "á", 1)) for line in lines]
    second = trainer_for(relabelled, options, accented, first.model(), frontend=with_marks)

    def scores(trainer, text):
        features = example(lines[3], trainer.frontend, TOPOLOGY).features
        return frame_scores(trainer.model().emission, features)[:, trainer.topology.chain(text)]

    def against(trainer, text, other):
        return scores(trainer, text) - scores(trainer, other)

    np.testing.assert_allclose(against(second, "a", "h"), against(first, "a", "h"), atol=1e-3)
    before = against(second, "í", "i")
    second.run_epoch(0)
    np.testing.assert_allclose(against(second, "í", "i"), against(second, "á", "a"), atol=1e-3)
    assert np.abs(against(second, "í", "i") - before).max() > 0.1  # though no line has an í
    third = trainer_for(relabelled, options, accented, second.model(), frontend=with_marks)
    np.testing.assert_allclose(scores(third, "áíïa"), scores(second, "áíïa"), atol=1e-3)
    without = trainer_for(relabelled, options, accented, second.model())
    assert (
        without.model().emission.weights["stem.weight"].shape
        == first.model().emission.weights["stem.weight"].shape
    )
