"""Find and replace the numbers in nested keywords, by paths such as "suppliers.0.unit_cost"."""

from collections.abc import Iterator, Mapping
from typing import Any


def leaves(keywords: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Every value that is not a list or a dict, with its path."""
    if isinstance(keywords, Mapping | list):
        parts = keywords.items() if isinstance(keywords, Mapping) else enumerate(keywords)
        for key, value in parts:
            yield from leaves(value, f"{path}.{key}" if path else str(key))
    else:
        yield path, keywords


def with_values(keywords: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords with other values at some paths. They share what did not change."""
    changed = dict(keywords)
    for path, value in values.items():
        changed = _replaced(changed, path.split("."), value)
    return changed


def _replaced(within: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        return value
    copy, key = within.copy(), int(keys[0]) if isinstance(within, list) else keys[0]
    copy[key] = _replaced(within[key], keys[1:], value)
    return copy
