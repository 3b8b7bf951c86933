"""The fixed bounds of the FIX port. See docs/limits.md."""

from typing import Final

CLOCK_SKEW_MS: Final = 120_000  # between SendingTime(52) and this machine's clock
LOGOUT_WAIT_S: Final = 2.0  # for the answer to our Logout
ANSWER_WAIT_S: Final = 1.0  # of a message that follows the answers to earlier requests
RESEND_WAIT_S: Final = 10.0  # with no progress, before a ResendRequest is repeated
EARLY_BYTES: Final = 4 * 1024 * 1024  # of messages that wait behind a gap
TURN_MESSAGES: Final = 1_024
TURN_REPORTS: Final = 4_096
WAITING_REPORTS: Final = 2_000_000  # that a session has not yet turned into messages
STALE_MS: Final = 120_000  # after which a request that a crash held up is refused, and not run
REUSE_MS: Final = 3_600_000  # a reset frees the ClOrdIDs of finished orders that are so old
SUBSCRIPTIONS: Final = 1_024  # symbols, over all of a session's MarketDataRequests
