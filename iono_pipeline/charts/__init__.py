"""Figures as plain data. Nothing here draws, so an analysis can hold its own figures."""
