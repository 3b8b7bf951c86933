"""Where a session's two sequences stand."""


class Numbers:
    def __init__(self, next_in: int = 1, next_out: int = 1, reset_ms: int = 0) -> None:
        self.next_in = next_in
        self.next_out = next_out
        self.reset_ms = reset_ms  # when they last began at 1, which also names this run of them
        # A store that is new or restored cannot know what became of messages from before it.
        self.began_ms = 0
        self.first_logon = 0  # the number of the first since then

    def reset(self, now_ms: int) -> None:
        self.next_in = self.next_out = self.first_logon = 1
        self.reset_ms = max(self.reset_ms + 1, now_ms)

    def is_from_before(self, seq: int, sent_ms: int) -> bool:
        """Many engines give times in whole seconds."""
        return seq < self.first_logon and sent_ms < self.began_ms // 1_000 * 1_000
