"""On-line time warping: frames in, the player's place and tempo out."""
