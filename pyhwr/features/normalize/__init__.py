"""Geometry that makes lines of ink comparable: cleaning, resampling, skew, slant and size."""
