"""Our Baum-Welch pass against Kaldi's Viterbi alignment and accumulation."""

from functools import partial

import kaldi_hmm_gmm as kaldi
import numpy as np

from pyhwr.hmm.align import align
from pyhwr.hmm.forward_backward import Beams
from pyhwr.hmm.train import Statistics, accumulate
from tests.bench.peer import Peer, acoustic_model, mixture
from tests.bench.timing import in_turns

PEER_BEAMS = (10, 15, 25, 50, 100, 150, 250, 500)  # natural-log units; Kaldi's recipes use 100
SAME_PATHS = 0.95  # the share of lines on which the peer's beam must find the best path


def _accumulator(gaussians):
    accumulator = kaldi.AccumAmDiagGmm()
    accumulator.init(gaussians, kaldi.GmmUpdateFlags.kGmmAll)
    return accumulator


def _add_frames(accumulator, gaussians, rows, states):
    add = accumulator.accumulate_for_gmm
    for row, state in zip(rows, states, strict=True):
        add(gaussians, row, state, 1.0)


def _check_statistics(emission, gaussians, frames, states):
    """From the same alignment, both sides must gather the same sums."""
    ours, accumulator = emission.new_statistics(), _accumulator(gaussians)
    used, column = np.unique(states, return_inverse=True)
    emission.accumulate(ours, frames, used, np.eye(len(used), dtype=np.float32)[column])
    _add_frames(accumulator, gaussians, frames, states)
    sums = map(accumulator.get_acc, range(emission.num_states))
    theirs = [np.column_stack([s.mean_accumulator, s.variance_accumulator, s.occupancy]) for s in sums]
    np.testing.assert_allclose(ours, np.vstack(theirs), rtol=1e-3, atol=1e-2)


def measure(system):
    model, lines, beams = system.model, system.train, Beams()
    peer = Peer(model, 1.0)
    graphs = peer.training_graphs(line.text for line in lines)
    frames = [model.emission.prepare(line.features) for line in lines]
    best = np.array([align(model, line.features, line.text)[1] for line in lines])

    def peer_align(beam, n):
        """The log-likelihood and the transition ids."""
        config = kaldi.AlignConfig(beam, beams.retry)
        found = kaldi.align_utterance_wrapper(config, "", 1.0, graphs[n], peer.decodable(frames[n]), *[0] * 5)
        return found[3], found[5]

    for beam in PEER_BEAMS:
        likelihoods, paths = zip(*(peer_align(beam, n) for n in range(len(lines))), strict=True)
        if (same := np.isclose(likelihoods, best, rtol=1e-5).mean()) >= SAME_PATHS:
            break
    assert same >= SAME_PATHS, f"the best paths agree on only {same:.0%} of the lines"
    states = [peer.state_of_transition[path].tolist() for path in paths]
    _check_statistics(model.emission, peer.gaussians, frames[0], states[0])

    # The binding takes one frame a call. The same calls on a model of one number show what they cost.
    tiny = acoustic_model([mixture(np.ones(1), np.ones((1, 1)), np.ones((1, 1)))])
    add = partial(_add_frames, _accumulator(peer.gaussians), peer.gaussians)
    add_nothing = partial(_add_frames, _accumulator(tiny), tiny)
    statistics = Statistics.empty(model)
    runs = {
        "ours": lambda n: accumulate(
            statistics, model, lines[n].features, lines[n].text, beams.first, beams.retry
        ),
        "align": partial(peer_align, beam),
        "accumulate": lambda n: add(frames[n], states[n]),
        "calls": lambda n: add_nothing(frames[n][:, :1], [0] * len(frames[n])),
    }
    seconds = in_turns(runs, range(len(lines)), repeats=2)
    gain = (statistics.log_likelihood / 2 - best.sum()) / sum(map(len, frames))
    assert 0 < gain < np.log(2), "all paths together must be a little more likely than the best one"
    theirs = seconds["align"] + seconds["accumulate"] - seconds["calls"]
    return {
        "ratio": theirs / seconds["ours"],
        "ours_ms_a_line": 1000 * seconds["ours"] / len(lines),
        "peer_ms_a_line": 1000 * theirs / len(lines),
        "subtracted_ms_a_line": 1000 * seconds["calls"] / len(lines),
        "ours_beam": beams.first,
        "peer_beam": beam,
        "same_best_paths": same,
    }
