"""The music stand: a web page and its server.

The event loop owns all of the stand's state. Devices and the Follower have a thread of their own,
and whatever takes long runs in another process, so that nothing here keeps them from the GIL.
"""
