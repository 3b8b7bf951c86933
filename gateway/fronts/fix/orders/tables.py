"""A dict for very many ids."""

from typing import Any


def table_by_id() -> dict[str, Any]:
    """CPython keeps hashes in a dict only once it has had a key that is not a string.

    Without them each collision, and each resize, must fetch other ids from cold memory.
    """
    table: dict[Any, Any] = {0: None}
    del table[0]
    return table
