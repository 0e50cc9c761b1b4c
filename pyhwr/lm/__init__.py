"""Tokens, vocabularies and n-gram language models."""
