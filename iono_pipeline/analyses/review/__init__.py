"""Reviewing a maximum: whether it is real, and whether a larger one may have gone unseen."""
