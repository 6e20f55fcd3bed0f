"""Neighbours, and smoothing over space and time."""
