"""The two forms in which libpq takes an address. No error quotes one, as it holds a password."""

import re
from urllib.parse import unquote

_URL = re.compile(
    r"postgres(?:ql)?://(?:(?P<user>[^:@/]*)(?::(?P<password>[^@/]*))?@)?"
    r"(?P<hosts>[^/?]*)(?:/(?P<dbname>[^?]*))?(?:\?(?P<query>.*))?",
    re.DOTALL,
)
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:\[\]@]*))(?::(.*))?")
_PAIR = re.compile(r"([\w.]+)\s*=\s*(?:'((?:\\.|[^\\'])*)'|(?!')((?:\\.|[^\\\s])*))\s*", re.DOTALL)
_WORD = re.compile(r"(?:\\.|[^\\\s])+", re.DOTALL)
ENCODE = "Percent-encode any of @ : / ? & % in the user's name and password"


def parameters_of(text: str) -> dict[str, str]:
    """The parameters of a URL, or of `key=value` pairs. One that is empty is left out."""
    text = text.strip()
    given = _from_url(url) if (url := _URL.fullmatch(text)) else _from_pairs(text)
    return {name: value for name, value in given.items() if value}


def split_options(options: str) -> tuple[dict[str, str], str]:
    """The server settings in the parameter `options`, and the rest, which a proxy may route by."""
    settings, rest = {}, []
    words = iter(_WORD.findall(options))
    for word in words:
        if not word.startswith(("-c", "--")):
            rest.append(word)
            continue
        name, equals, value = _unescaped(word[2:] or next(words, "")).partition("=")
        if not equals:
            raise ValueError("each -c in `options` needs a name=value after it")
        settings[name.replace("-", "_")] = value
    return settings, " ".join(rest)


def _from_url(url: re.Match[str]) -> dict[str, str]:
    given = {name: unquote(url[name] or "") for name in ("user", "password", "dbname")}
    hosts, ports = [], []
    for each in url["hosts"].split(","):
        if not (host := _HOST.fullmatch(each)):
            raise ValueError(f"its host cannot be read. {ENCODE}")
        hosts.append(unquote(host[1] or host[2]))
        ports.append(unquote(host[3] or ""))
    given |= {"host": ",".join(hosts), "port": ",".join(ports) if any(ports) else ""}
    for pair in filter(None, (url["query"] or "").split("&")):
        name, equals, value = pair.partition("=")
        if not equals:
            raise ValueError(f"a parameter has no `=`. {ENCODE}")
        # To libpq a plus is a plus, but form encoders write one for the space after -c.
        is_form_encoded = name == "options" and "-c+" in value
        given[unquote(name)] = unquote(value.replace("+", " ") if is_form_encoded else value)
    return given


def _from_pairs(text: str) -> dict[str, str]:
    given, position = {}, 0
    while position < len(text):
        if not (pair := _PAIR.match(text, position)):
            raise ValueError("it is neither a postgresql:// URL nor key=value pairs")
        given[pair[1]] = _unescaped(pair[2] or pair[3] or "")
        position = pair.end()
    return given


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text, flags=re.DOTALL)
