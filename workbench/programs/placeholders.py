"""Text with places for values, such as {length} or {length:.3e}."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from workbench.support.arguments import unknown_name


class Filler:
    """A filler of placeholders. Only a name in braces is one, so most input files need no escapes.

    `{{name}}` gives `{name}`, and a script's `${NAME}` stays unless NAME is one of ours.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._names = list(names)
        name = "|".join([*map(re.escape, self._names), r"[^\W\d][\w-]*"])
        inside = rf"({name})(?::([^{{}}\s]*))?"
        self._pattern = re.compile(rf"\{{\{{{inside}\}}\}}|\{{{inside}\}}")

    def names_in(self, text: str) -> set[str]:
        return {name for name, _ in self.formats_in(text)}

    def formats_in(self, text: str) -> set[tuple[str, str]]:
        """Return each placeholder's name, with its format."""
        return {(match[3], match[4] or "") for match in self._pattern.finditer(text) if match[3]}

    def fill(self, text: str, values: Mapping[str, Any]) -> str:
        def replacement(match: re.Match[str]) -> str:
            name, form = match[3], match[4] or ""
            if name is None:
                return match[0][1:-1]
            if name not in values:
                if text[: match.start()].endswith("$"):
                    return match[0]
                raise ValueError(
                    f"{unknown_name('placeholder', name, self._names)} "
                    f"For braces that should stay, write {{{match[0]}}}."
                )
            value = values[name]
            try:
                return format(str(value).lower() if isinstance(value, bool) else value, form)
            except ValueError:
                raise ValueError(f"The format in {match[0]} does not suit {value!r}.") from None

        return self._pattern.sub(replacement, text)
