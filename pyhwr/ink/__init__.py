"""Pen trajectories: the Ink type, its file formats, and cutting pages into lines."""
