"""What is a URL, and which parts of one are secret."""

import re

WEB = ("http", "https")
S3 = ("s3", "s3a")

# Two letters at least, because C://data is a path on Windows.
_SCHEME = r"[A-Za-z][A-Za-z0-9+.-]+://"
# A password may hold a slash, but "host:8000/a@b" is a port and a file's name.
_LOGIN = r"[^/?\s]*@|[^/\s:]*:(?!\d+/)\S*@"
# Except on the web, a question mark with no = after it is a wildcard.
_QUERY = r"\?[^\s=/]*="
_URL = re.compile(rf"({_SCHEME})({_LOGIN})?(.*?)({_QUERY}.*)?", re.DOTALL)
_WEB_URL = re.compile(rf"(https?://)({_LOGIN})?(.*?)(\?.*)?", re.DOTALL | re.IGNORECASE)


def is_url(value: object) -> bool:
    return isinstance(value, str) and _URL.fullmatch(value) is not None


def split_url(url: str) -> tuple[str, str, str, str]:
    """The protocol, ``user:password@``, the host and path, and ``?query``. Absent parts are ""."""
    match = _WEB_URL.fullmatch(url) or _URL.fullmatch(url)
    assert match is not None
    scheme, login, place, query = match.groups(default="")
    return scheme.removesuffix("://").lower(), login, place, query


def without_credentials(text: str) -> str:
    """The text with the login and the query cut out of every URL in it."""
    text = re.sub(rf"({_SCHEME})(?:{_LOGIN})", r"\1", text)
    text = re.sub(r"(?i)(https?://[^\s?]*)\?[^\s'\"]*", r"\1", text)
    return re.sub(rf"({_SCHEME}[^\s?]*){_QUERY}[^\s'\"]*", r"\1", text)
