"""On-line handwriting recognition with HMMs, in the style of Kaldi and HTK."""
