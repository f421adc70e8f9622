"""Bodies of any size that are never in memory whole. Like bytes, they have a length, can be sliced,
and compare equal to the same bytes."""
import os
import random

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30


class Body:
    def __len__(self):
        return self.size

    def __getitem__(self, span):
        start, end, _ = span.indices(self.size)
        return self.read(start, end) if start < end else b""

    def __eq__(self, other):
        return len(other) == self.size and all(
            self[at:at + MIB] == other[at:at + MIB] for at in range(0, self.size, MIB))


class Generated(Body):
    """Bytes that depend on their offset and the seed, so a misplaced or outdated run shows."""
    BLOCK = 64 * KIB
    POOL = random.Random(0).randbytes(2 * MIB + BLOCK)

    def __init__(self, size, seed=0):
        self.size, self.seed = size, seed

    def __repr__(self):
        return f"Generated({self.size}, seed={self.seed})"

    def read(self, start, end):
        pieces = []
        for block in range(start // self.BLOCK, (end - 1) // self.BLOCK + 1):
            # Both factors are odd, so no two blocks of a body, nor the same block of two seeds,
            # start at the same place in the pool.
            place = (block * 1299709 + self.seed * 700001) % (2 * MIB)
            base = block * self.BLOCK
            pieces.append(
                self.POOL[place + max(start - base, 0):place + min(end - base, self.BLOCK)])
        return b"".join(pieces)


class FileBody(Body):
    def __init__(self, path):
        self.path, self.size = path, os.path.getsize(path)

    def __repr__(self):
        return f"FileBody({self.path})"

    def read(self, start, end):
        with open(self.path, "rb") as file:
            return os.pread(file.fileno(), end - start, start)
