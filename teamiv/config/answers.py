"""Whether the name of a level says that someone has a trait, or lacks it."""

import re

YES, NO = "yes", "no"

_YES = re.compile(
    r"(yes|true|cases?|affected|present|positive|event|dead|death|died|deceased|diseased?|ever"
    r"|exposed|ja|oui|s[ií])\b.*|[yt]"
)
_NO = re.compile(
    r"(no|not|non|none|never|without|false|controls?|ctrl|absent|negative|censored|alive|healthy"
    r"|normal|un(affected|exposed)|non(case|smoker)s?|nein)\b.*|.*\bfree|[nf]"
)


def answer(name: str) -> str:
    """`YES`, `NO`, or nothing for a name that says neither."""
    words = " ".join(re.findall(r"[^\W\d_]+", name.casefold()))
    return NO if _NO.fullmatch(words) else YES if _YES.fullmatch(words) else ""
