"""Kaldi's and HTK's files."""
