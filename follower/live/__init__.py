"""Threads and the clock: runs a Follower on devices.

One thread, the one in `Session.run`, reads the source and owns the Follower. Each output has a
thread of its own, so none can hold up the following or another output.
"""
