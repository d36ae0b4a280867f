"""Alignment of whole recordings and scores, with no regard for real time."""
