"""What the SDK raises."""


class CrossbookError(Exception):
    """`code` is stable, and `message` is for people."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} ({self.code})"


class RefusedError(CrossbookError):
    """The exchange did not carry out the request."""


class DisconnectedError(CrossbookError):
    """The client has no connection and has stopped trying. A request in flight may have run."""
