"""The addresses of the stream's control registers. The bench imports this, so it must not need numba."""

VERSION, KEY, COMMIT, STATUS = 0x0, 0x4, 0x8, 0xC
