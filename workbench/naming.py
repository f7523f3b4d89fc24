"""The message for a name that is not one of the known ones."""

import difflib
from collections.abc import Iterable


def unknown_name(kind: str, name: object, known: Iterable[str], owner: str = "") -> str:
    known = list(known)
    message = f"Unknown {kind} {name!r}{f' for {owner}' if owner else ''}."
    if close := difflib.get_close_matches(str(name).lower(), known, n=1):
        message += f" Did you mean {close[0]!r}?"
    return f"{message} The {kind}s are: {', '.join(known)}." if known else f"{message} It has none."
