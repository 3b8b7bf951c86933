"""A token bucket that holds one second's worth."""


class TokenBucket:
    def __init__(self, rate_per_s: int) -> None:
        self._rate_per_s = float(rate_per_s)
        self._left = self._rate_per_s
        self._at_s = 0.0

    def refill(self, now_s: float) -> None:
        self._left = min(self._rate_per_s, self._left + (now_s - self._at_s) * self._rate_per_s)
        self._at_s = now_s

    def has_one(self) -> bool:
        """Always, with a rate of 0."""
        return self._left >= 1 or self._rate_per_s == 0

    def take(self) -> bool:
        if not self.has_one():
            return False
        self._left -= 1
        return True
