"""Features to words with the same Gaussians and bigram, at equal word accuracy."""

import kaldi_hmm_gmm as kaldi
import kaldifst

from pyhwr.lattice.algorithms import best_path
from pyhwr.lm.tokens import detokenize
from pyhwr.scoring.errors import Pair, Unit, total_errors
from pyhwr.search.decoder import Decoder, frame_scores
from pyhwr.search.grammar import word_grammar
from tests.bench.peer import Peer
from tests.bench.timing import in_turns

# The peer's beam and max-active, from the fastest to the slowest.
PEER_LIMITS = ((8, 250), (10, 500), (12, 1000), (14, 2500), (17, 5000), (20, 10_000), (25, 20_000))
PEER_LATTICE_BEAM = 6  # as in Kaldi's recipes for Gaussian models
PEER_MIN_ACTIVE = 20
ALLOWANCE = 0.01  # the peer's word accuracy counts as equal if it is this near


def our_reader(system):
    """A function from features to the best path's tokens and cost, by way of a lattice."""
    model, scales = system.model, system.search.scales
    decoder = Decoder(model.topology, word_grammar(system.bigram, model.topology.characters), system.search)

    def read(features):
        lattice = decoder.decode(frame_scores(model.emission, features))
        path = best_path(lattice, scales)
        return [decoder.grammar.symbols[w] for w in lattice.words_on(path)], scales.costs(lattice)[path].sum()

    return read


class PeerReaders:
    """Makes the same functions from Kaldi's two decoders. They take prepared frames."""

    def __init__(self, system):
        self.peer, self.symbols = (
            Peer(system.model, system.search.acoustic_scale),
            [None, *system.bigram.words],
        )
        self.graph = self.peer.decoding_graph(system.bigram, system.search.word_ins_penalty)

    def best_path(self, beam, max_active):
        decoder = kaldi.FasterDecoder(
            self.graph, kaldi.FasterDecoderOptions(beam, max_active, PEER_MIN_ACTIVE)
        )

        def read(frames):
            decoder.decode(self.peer.decodable(frames))
            _, _, words, cost = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])
            return [self.symbols[word] for word in words], cost.value1 + cost.value2

        return read

    def lattice(self, beam, max_active):
        config = kaldi.LatticeFasterDecoderConfig(beam, max_active, PEER_MIN_ACTIVE, PEER_LATTICE_BEAM)
        decoder = kaldi.LatticeFasterDecoderStdConstFst(self.graph, config)

        def read(frames):
            _, _, words, likelihood = kaldi.decode_utterance_lattice_faster(
                decoder, self.peer.decodable(frames), self.peer.transitions, "", allow_partial=True
            )
            return [self.symbols[word] for word in words], -likelihood

        return read


def _race(system, ours, theirs):
    lines, found = system.test, {"ours": [], "peer": []}
    frames = [system.model.emission.prepare(line.features) for line in lines]
    runs = {
        "ours": lambda n: found["ours"].append(ours(lines[n].features)),
        "peer": lambda n: found["peer"].append(theirs(frames[n])),
    }
    seconds = in_turns(runs, range(len(lines)), repeats=1)
    figures = {"ratio": seconds["peer"] / seconds["ours"]}
    for side, paths in found.items():
        pairs = [Pair(line.text, detokenize(tokens)) for line, (tokens, _) in zip(lines, paths, strict=True)]
        errors = total_errors(pairs, Unit.alnum_words)
        figures[f"{side}_accuracy"] = errors.accuracy
        figures[f"{side}_ms_a_line"] = 1000 * seconds[side] / len(lines)
    both = list(zip(*found.values(), strict=True))
    # The peer's graph rounds its costs. It may also have missed the best boundaries between the same words.
    gaps = [abs(our[1] - their[1]) for our, their in both if our[0] == their[0]]
    same_paths = sum(bool(gap < 0.05) for gap in gaps)
    return figures | {
        "words": errors.length,
        "lines": len(lines),
        "same_words": len(gaps),
        "same_paths": same_paths,
    }


def _is_equal(race):
    return race["peer_accuracy"] >= race["ours_accuracy"] - ALLOWANCE


def _widen(system, ours, make_reader, limits):
    """Race with each of the peer's limits, up to the first with which it is as accurate."""
    races = {}
    for beam, max_active in limits:
        race = races[f"beam {beam}, max-active {max_active}"] = _race(
            system, ours, make_reader(beam, max_active)
        )
        if _is_equal(race):
            break
    return races, race


def measure(system):
    """If the peer never gets as accurate, the ratio is that of its widest limits, and so a lower bound."""
    ours, readers = our_reader(system), PeerReaders(system)
    ours(system.test[0].features)  # loads the compiled code
    best_path_races, best_path_race = _widen(system, ours, readers.best_path, PEER_LIMITS)
    # Both of Kaldi's decoders prune alike, so the slower one skips the limits that were too narrow.
    lattice_races, race = _widen(system, ours, readers.lattice, PEER_LIMITS[len(best_path_races) - 1 :])
    assert race["same_paths"] >= race["lines"] / 2, f"the decoders disagree: {race}"
    return {
        "ratio": race["ratio"],
        "best_path_ratio": best_path_race["ratio"],
        "equal_accuracy": _is_equal(race),
        "peer_graph_states": readers.graph.num_states,
        "best_path": best_path_races,
        "lattice": lattice_races,
    }
