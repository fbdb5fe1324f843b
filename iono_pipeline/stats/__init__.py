"""Mergeable histograms and robust statistics."""
