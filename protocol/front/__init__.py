"""The client-facing side of a port, with no I/O: frames in, commands out, and back again.

The gateway runs one front over its link to the matcher. The matcher runs another, in memory, for
clients that connect to it directly, so both ports follow the same rules.
"""
