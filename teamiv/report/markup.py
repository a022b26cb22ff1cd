"""Messages put config keys between backticks. Each medium shows those in its own way."""

import re

from markupsafe import Markup, escape

_CODE = re.compile(r"`([^`\n]+)`")


def as_html(text: str) -> Markup:
    return Markup(_CODE.sub(r"<code>\1</code>", str(escape(text))))


def plain(text: str) -> str:
    return _CODE.sub(r"\1", text)
