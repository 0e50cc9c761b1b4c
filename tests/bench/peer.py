"""A pyhwr model and a bigram in Kaldi's terms. Nothing here uses pyhwr's grammars or graphs."""

import tempfile
from collections import Counter
from pathlib import Path

import kaldi_hmm_gmm as kaldi
import kaldifst
import kaldilm
import numpy as np

from pyhwr.formats.keyed import write_symbols
from pyhwr.lm.arpa import write_arpa
from pyhwr.lm.ngram import BEGIN, END, UNKNOWN
from pyhwr.lm.tokens import spelling

# The lexicon's states: at the start or after a token glued to the right; after any other token;
# the same once the bigram has backed off; and after a gap.
FREE, TIGHT, BACKED_OFF, SPACED = range(4)


def mixture(weights, means, variances):
    gmm = kaldi.DiagGmm(*means.shape)
    gmm.set_weights(weights)
    gmm.set_invvars_and_means(1 / variances, means)
    gmm.compute_gconsts()
    return gmm


def mixtures(emission):
    """One DiagGmm for each state. They take the frames of `emission.prepare`."""
    parts = (emission.weights, emission.means, emission.variances)
    return [mixture(*own) for own in zip(*(np.split(p, emission.offsets[1:-1]) for p in parts), strict=True)]


def acoustic_model(gmms):
    model = kaldi.AmDiagGmm()
    for gmm in gmms:
        model.add_pdf(gmm)
    return model


def _transition_model(topology):
    """Character c is phone c + 1, and each state is the pdf of the same number."""
    entries = []
    for phone, loops in enumerate(np.split(topology.loop_prob, topology.first_state[1:-1]), 1):
        states = " ".join(
            f"<State> {n} <PdfClass> {n} <Transition> {n} {loop} <Transition> {n + 1} {1 - loop} </State>"
            for n, loop in enumerate(loops)
        )
        entries.append(
            f"<TopologyEntry> <ForPhones> {phone} </ForPhones> {states} <State> {len(loops)} </State> "
            "</TopologyEntry>"
        )
    hmms = kaldi.HmmTopology()
    hmms.read(f"<Topology> {' '.join(entries)} </Topology>")
    tree = kaldi.monophone_context_dependency(hmms.phones, hmms.get_phone_to_num_pdf_classes())
    return kaldi.TransitionModel(tree, hmms)


class _Paths:
    """An FST made of paths between a few numbered states, of which 0 is the start."""

    def __init__(self, states, finals):
        self.fst = kaldifst.StdVectorFst()
        for _ in range(states):
            self.fst.add_state()
        self.fst.start = 0
        for state in finals:
            self.fst.set_final(state, 0.0)

    def add(self, source, target, labels, output=0, cost=0.0):
        for place, label in enumerate(labels, 1):
            following = target if place == len(labels) else self.fst.add_state()
            self.fst.add_arc(source, kaldifst.StdArc(label, output, cost, following))
            source, output, cost = following, 0, 0.0

    def sorted(self):
        kaldifst.arcsort(self.fst, "olabel")
        return self.fst


class Peer:
    """Transition costs are scaled like the acoustic ones, since pyhwr counts them as such."""

    def __init__(self, model, acoustic_scale):
        self.topology, self.scale = model.topology, acoustic_scale
        self.gaussians = acoustic_model(mixtures(model.emission))
        self.transitions = _transition_model(model.topology)
        self.state_of_transition = np.array(self.transitions.transition_id_to_pdf_array())
        self._backoff = len(model.topology.characters) + 1  # #0, followed by the other disambiguation symbols

    def decodable(self, frames):
        return kaldi.DecodableAmDiagGmmScaled(self.gaussians, self.transitions, frames, self.scale)

    def _phones(self, text):
        return [self.topology.index[character] + 1 for character in text]

    def _hmms(self, disambiguators=0):
        """Kaldi's H without self-loops. Its only epsilons replace the disambiguation symbols."""
        onward = [n for n in range(1, len(self.state_of_transition)) if not self.transitions.is_self_loop(n)]
        hmms = _Paths(1, [0])
        for phone, labels in enumerate(np.split(onward, self.topology.first_state[1:-1]), 1):
            hmms.add(0, 0, labels, phone)
        for symbol in range(self._backoff, self._backoff + disambiguators):
            hmms.add(0, 0, [0], symbol)
        return hmms.sorted()

    def _with_loops(self, fst):
        return kaldi.add_self_loops(self_loop_scale=self.scale, trans_model=self.transitions, ifst=fst)

    def training_graphs(self, texts):
        hmms = self._hmms()
        spelled = (kaldifst.make_linear_acceptor(self._phones(text)) for text in texts)
        return [self._with_loops(kaldifst.compose(hmms, phones)) for phones in spelled]

    def _lexicon(self, words, penalty):
        """Kaldi's L, with the gaps that `detokenize` would type, and its number of disambiguation symbols."""
        spellings = {
            number: spelling(word)
            for number, word in enumerate(words, 1)
            if word not in (BEGIN, END, UNKNOWN) and {*spelling(word).text} <= self.topology.index.keys()
        }
        texts, seen = Counter(text for text, _, _ in spellings.values()), Counter()
        prefixes = {text[:length] for text in texts for length in range(len(text))}
        lexicon = _Paths(4, [FREE, TIGHT, BACKED_OFF])
        for number, (text, glued_left, glued_right) in spellings.items():
            labels = self._phones(text)
            if texts[text] > 1 or text in prefixes:
                seen[text] += 1
                labels.append(self._backoff + seen[text])
            for source in (FREE, TIGHT, BACKED_OFF) if glued_left else (FREE, SPACED):
                lexicon.add(source, FREE if glued_right else TIGHT, labels, number, penalty)
        lexicon.add(TIGHT, SPACED, self._phones(" "))
        for source, target in ((FREE, FREE), (TIGHT, BACKED_OFF), (SPACED, SPACED)):
            lexicon.add(source, target, [self._backoff], len(words) + 1)
        return lexicon.sorted(), 1 + max(seen.values(), default=0)

    def decoding_graph(self, bigram, penalty):
        """HCLG, determinised and minimised. Output label n stands for `bigram.words[n - 1]`."""
        with tempfile.TemporaryDirectory() as folder:
            arpa, words, fst = (Path(folder, name) for name in ("lm.arpa", "words.txt", "G.fst"))
            write_arpa(bigram, arpa)
            write_symbols(words, ["<eps>", *bigram.words, "#0"])
            kaldilm.arpa2fst(str(arpa), str(fst), disambig_symbol="#0", read_symbol_table=str(words))
            grammar = kaldifst.StdVectorFst.read(str(fst))
        lexicon, disambiguators = self._lexicon(bigram.words, penalty)
        graph = kaldifst.compose(lexicon, grammar)
        kaldifst.determinize_star(graph, use_log=True)
        kaldifst.minimize_encoded(graph)
        # No two characters share a state, so spelling them out leaves the graph deterministic and minimal.
        return kaldifst.StdConstFst(self._with_loops(kaldifst.compose(self._hmms(disambiguators), graph)))
