"""Who may do what: tokens, roles, and the identity that a connection acts under."""

import hashlib
import hmac
import re
from dataclasses import dataclass, field
from typing import Literal

from protocol.errors import RefusalError
from protocol.limits import ID_CHARS

Role = Literal["trader", "feed", "admin"]
ANY_USER = "*"


@dataclass(frozen=True, kw_only=True)
class Identity:
    name: str
    role: Role = "trader"
    users: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not 0 < len(self.name) <= ID_CHARS:
            raise ValueError(f"name must be 1 to {ID_CHARS} characters")
        if self.role == "trader" and not self.users:
            raise ValueError(f'a trader needs users: a list of user ids, or ["{ANY_USER}"] for all')

    def allowed_users(self) -> list[str] | None:
        """None stands for every user."""
        if ANY_USER in self.users or (self.role == "admin" and not self.users):
            return None
        return list(self.users)


ANONYMOUS = Identity(name="anonymous", role="admin")


def digest(token: str) -> str:
    # Tokens are long and random, so a slow password hash would add nothing.
    return hashlib.sha256(token.encode(errors="surrogateescape")).hexdigest()


def api_secret(api_key: str, salt: str) -> str:
    """A signature can only be checked with the secret itself, but it is stored nowhere.

    The settings have the salt and not the key, and a request has the key and not the salt.
    """
    return hmac.new(bytes.fromhex(salt), api_key.encode(), "sha256").hexdigest()


@dataclass(frozen=True, kw_only=True)
class Token(Identity):
    sha256: str = field(repr=False)
    api_key_sha256: str = field(default="", repr=False)
    api_salt: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.api_key_sha256 or self.api_salt:
            if not all(
                re.fullmatch("[0-9a-f]{64}", x) for x in (self.api_key_sha256, self.api_salt)
            ):
                raise ValueError(
                    "api_key_sha256 and api_salt must be as `crossbook token --api-key` prints them"
                )
            if self.role == "feed" or len(self.users) != 1 or ANY_USER in self.users:
                raise ValueError("an API key needs a trader or an admin with exactly one user")
        if not re.fullmatch("[0-9a-fA-F]{64}", self.sha256) or self.sha256.lower() == digest(""):
            raise ValueError("sha256 must be the 64 hex digits that `crossbook token` prints")


@dataclass(frozen=True)
class Access:
    allow_anonymous: bool = False
    token: tuple[Token, ...] = ()
    single_order_service: bool = False  # so whoever connects with no session is that service

    def __post_init__(self) -> None:
        if self.allow_anonymous and self.token:
            raise ValueError("allow_anonymous would bypass the tokens: remove one or the other")

    def identity_without_logon(self) -> Identity | None:
        return None if self.token else ANONYMOUS

    def has_revoked(self, identity: Identity | None) -> bool:
        """A token whose name, role or users have changed counts as revoked."""
        return isinstance(identity, Token) and identity not in self.token

    def authenticate(self, token: str) -> Identity:
        if not self.token:
            return ANONYMOUS
        offered = digest(token)
        # No early exit: the time taken must not tell which entry matched.
        found = [each for each in self.token if hmac.compare_digest(each.sha256.lower(), offered)]
        if not found:
            raise RefusalError("BAD_TOKEN", "token is missing or is not known to this exchange")
        return found[0]
