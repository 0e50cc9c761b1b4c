"""Character HMMs: topology, emission models, Baum-Welch, alignment and adaptation."""
