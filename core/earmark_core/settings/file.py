"""Reading `earmark.env`, and naming the lines that do not say what their author meant.

Messages give a line's number and never its value, which may be a secret.
"""

import codecs
import io
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from dotenv.parser import Binding, parse_stream
from dotenv.variables import Variable, parse_variables

from earmark_core.errors import EarmarkError

CURLY_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb"
# Any text serves as one of these, and reading it another way would change the key in use.
_OWN_SECRET = re.compile(
    r"EARMARK_(JWT_SECRET|URL_SIGNING_SECRET|ENCRYPTION_KEY|ENGINE_\w+(KEY|SECRET))"
)
_CREDENTIAL = re.compile(r"\w+_(KEY|SECRET|PASSWORD|TOKEN)")
# Also as the Windows shells and YAML would set it.
_ATTEMPTED_NAME = re.compile(
    r"(?:export\s+|setx?\s+|\$env:|-\s+)?\"?(\w+)(?![\w.-])", re.IGNORECASE
)
_INVISIBLE = re.compile("[\x00-\x08\x0b-\x1f\t\n\u200b-\u200f\u2060\ufeff]")


@dataclass
class SettingsFile:
    path: Path
    values: dict[str, str] = field(default_factory=dict)
    """By name, in upper case. An empty value counts as unset, and is left out."""
    lines: dict[str, int] = field(default_factory=dict)
    referenced: set[str] = field(default_factory=set)
    """The names that some `${NAME}` reads."""
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def place(self, line: int) -> str:
        return f"{self.path}, line {line}"


def read_bindings(path: Path) -> list[Binding]:
    return list(parse_stream(io.StringIO(_text(path), newline=None)))


def read_file(path: Path, settings: Collection[str]) -> SettingsFile:
    """`settings` are the variables' names. A fault stops a start only in a line that counts."""
    file = SettingsFile(path)
    variables: dict[str, str | None] = dict(os.environ)
    faults: dict[str, str] = {}
    for binding in read_bindings(path):
        written = binding.original.string
        line = binding.original.line + written.removesuffix(written.lstrip()).count("\n")
        place, name = file.place(line), (binding.key or "").upper()
        if name not in settings and (meant := _attempted_setting(binding, settings)):
            faults[meant] = (
                f"{place}: {meant} cannot be read. Write {meant}=value, and close any quote."
            )
        elif binding.error or (binding.key and binding.value is None and name not in settings):
            file.warnings.append(f"{place} is not NAME=value, and is ignored.")
        elif binding.key:
            value, doubt = _expanded(binding, variables)
            file.referenced.update(each.name.upper() for each in _references(binding))
            variables[binding.key] = value
            if name in settings:
                if name in file.values and file.values[name] != value:
                    doubt = f"is also set on line {file.lines[name]}. The later line counts."
                faults.pop(name, None)
                if fault := _fault(binding, settings):
                    if _OWN_SECRET.fullmatch(name):
                        doubt = f"{fault} Correcting it changes the secret."
                    else:
                        faults[name] = f"{place}: {name} {fault}"
                if doubt := doubt or _surprise(binding):
                    file.warnings.append(f"{place}: {name} {doubt}")
            if value:
                file.values[name], file.lines[name] = value, line
            else:
                file.values.pop(name, None)
    overridden = {name.upper() for name, value in os.environ.items() if value}
    for name, fault in faults.items():
        (file.warnings if name in overridden else file.errors).append(fault)
    return file


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        return ""
    except OSError as error:
        raise EarmarkError(f"{path} cannot be read: {error.strerror}.") from None
    # Windows PowerShell writes UTF-16, and Notepad a byte-order mark.
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    if bad := re.search("[\0\ufffd]", text):
        line = text.count("\n", 0, bad.start()) + 1
        raise EarmarkError(f"{path}, line {line} is not UTF-8. Save the file as UTF-8.")
    return text


def _attempted_setting(binding: Binding, settings: Collection[str]) -> str | None:
    match = _ATTEMPTED_NAME.match(binding.original.string.lstrip())
    return match[1].upper() if match and match[1].upper() in settings else None


def _references(binding: Binding) -> list[Variable]:
    return [atom for atom in parse_variables(binding.value or "") if isinstance(atom, Variable)]


def _written_value(binding: Binding) -> str:
    return binding.original.string.partition("=")[2].strip()


def _expanded(binding: Binding, variables: Mapping[str, str | None]) -> tuple[str, str | None]:
    """The value with each `${NAME}` filled in, and what is doubtful about that."""
    name, typed = str(binding.key).upper(), binding.value or ""
    atoms, references = list(parse_variables(typed)), _references(binding)
    value = "".join(atom.resolve(variables) for atom in atoms)
    if all(each.name in variables or each.default is not None for each in references):
        is_filled_in = references and _written_value(binding).startswith("'")
        doubt = "has its ${…} filled in, even in single quotes. Use double quotes if that is right."
        return value, doubt if is_filled_in else None
    if len(atoms) == 1:
        return value, f"is left unset, because {typed} names no variable."
    if not _OWN_SECRET.fullmatch(name):
        if _written_value(binding).startswith("'"):
            return typed, None
        if _CREDENTIAL.fullmatch(name):
            return typed, (
                "is taken as typed, because its ${…} names no variable. "
                "Put the value in single quotes if that is right."
            )
    return value, "loses its ${…}, which names no variable. Set that variable, or remove it."


def _fault(binding: Binding, settings: Collection[str]) -> str | None:
    value = (binding.value or "").strip()
    if not value:
        return None
    if value[0] in CURLY_QUOTES or value[-1] in CURLY_QUOTES:
        return "has curly quotes, which become part of its value. Use straight quotes, or none."
    later_lines = value.splitlines()[1:]
    if any(line.partition("=")[0].strip().upper() in settings for line in later_lines):
        return "has a quote that is not closed on its line. Close it."
    # A list may have its items on several lines.
    if _INVISIBLE.search(re.sub(r"\s*,\s*", ",", value)):
        if _written_value(binding).startswith('"') and "\\" in _written_value(binding):
            return (
                r"has a backslash that double quotes make an escape, as in \n. Use single quotes."
            )
        return "holds an invisible character. Type the value again."
    return None


def _surprise(binding: Binding) -> str | None:
    """What the file's syntax does to a value, and its author may not expect."""
    written = _written_value(binding)
    if written.startswith("'") and "\\\\" in written:
        return "has two backslashes, which quotes make one. Leave the quotes out to keep both."
    is_credential = _CREDENTIAL.fullmatch(str(binding.key).upper())
    if is_credential and re.match(r"[^'\"#][^#]*\s#\S", written):
        return "ends before its #, which starts a comment. Quote the value if it goes on."
    return None
