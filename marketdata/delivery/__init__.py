"""Gets each message, encoded once, to all its subscribers. The matcher and the gateway share it."""
