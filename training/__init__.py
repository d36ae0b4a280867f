"""Renders practice material and trains the note network on it. See docs/training.md."""
