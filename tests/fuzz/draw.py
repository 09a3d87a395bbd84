"""Choices read from a fuzzer's bytes. The first choice is the usual one, as when they run out."""


class Draw:
    def __init__(self, data):
        self._data, self._at = data, 0

    def more(self):
        return self._at < len(self._data)

    def bytes(self, count):
        self._at += count
        return self._data[self._at - count : self._at].ljust(count, b"\0")

    def below(self, limit):
        return int.from_bytes(self.bytes(1 if limit <= 256 else 3)) % limit

    def choice(self, options):
        return options[self.below(len(options))]

    def one_in(self, count):
        return self.below(count) == count - 1

    def spoiled(self, data, words=()):
        """With a few bytes changed, dropped, repeated or put in."""
        data = bytearray(data)
        for _ in range(self.choice((0, 1, 1, 2, 5))):
            at, size, how = self.below(len(data) + 1), self.choice((1, 1, 2, 8, 40)), self.below(5)
            if how == 0:
                data[at : at + size] = self.bytes(size)
            elif how == 1:
                del data[at : at + size]
            elif how == 2:
                data[at:at] = data[at : at + size]
            elif how == 3 and words:
                data[at : at + size - 1] = self.choice(words)
            else:
                data[at:at] = self.bytes(size)
        return bytes(data)

    def pieces(self, data):
        """As a network might deliver it."""
        at = 0
        while at < len(data):
            size = self.choice((1 << 16, 1, 2, 3, 20, 100))
            yield data[at : at + size]
            at += size
