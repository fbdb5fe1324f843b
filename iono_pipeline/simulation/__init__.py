"""Storms with known truth, written as real RINEX."""
