"""Where a session's two sequences stand."""


class Numbers:
    def __init__(self, next_in: int = 1, next_out: int = 1, reset_ms: int = 0) -> None:
        self.next_in = next_in
        self.next_out = next_out
        self.reset_ms = reset_ms  # when they last began at 1, which also names this run of them

    def reset(self, now_ms: int) -> None:
        self.next_in = self.next_out = 1
        self.reset_ms = max(self.reset_ms + 1, now_ms)
