"""Shortcuts for the processes that make reports. A user's own process is left as it is."""

import gc
import sys
from typing import Any


def hasten() -> None:
    """Skip a slow import, look for garbage less often, and have Bokeh remember its defaults."""
    # jsonschema would take two seconds to build this parser, for a format that no notebook has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    gc.set_threshold(100_000)
    from bokeh.core.property.descriptors import PropertyDescriptor

    compute, known = getattr(PropertyDescriptor, "_get_default", None), dict[Any, Any]()

    def default(descriptor: Any, model: Any) -> Any:
        """Return a remembered default. Bokeh would copy and validate it each time that it is read."""
        key, themed = (type(model), descriptor.name), vars(model).get("__themed_values__") or ()
        if key in known and descriptor.name not in themed:
            return known[key]
        value = compute(descriptor, model)  # type: ignore[misc]
        is_plain = isinstance(value, str | float | int | None) and descriptor.name not in themed
        if is_plain and not descriptor.has_unstable_default(model):
            known[key] = value
        return value

    PropertyDescriptor._get_default = default
