"""Sound to frames, and a score to the frames that it should give."""
