"""What breaks between a released interface and today's. Each function yields one line a break."""

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
NAMED = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def in_answer(old, new, at=""):
    """An answer may gain fields, and nothing else."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from in_answer(old[key], new[key], f"{at}.{key}" if at else key)
            else:
                yield f"{at}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from in_answer(*pair, f"{at}[{index}]")
    elif old != new:
        yield f"{at} was {old!r}, and is {new!r}"


def in_definitions(old, new):
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        for fact in ("async", "value"):
            if was.get(fact) != now.get(fact):
                yield f"{name}: {fact} was {was.get(fact)!r}, and is {now.get(fact)!r}"
        for base in set(was.get("bases", [])[1:]) - set(now.get("bases", [])):
            yield f"{name} is no longer caught as {base}"
        if "parameters" in was:
            for line in _in_parameters(was["parameters"], now.get("parameters", [])):
                yield f"{name}: {line}"


def _in_parameters(old, new):
    places = [each for each in new if each["kind"] in POSITIONAL]
    names = {each["name"]: each for each in new if each["kind"] in NAMED}
    kept = []
    for place, was in enumerate(old):
        name, kind = was["name"], was["kind"]
        in_place = places[place] if place < len(places) else None
        if kind.startswith("VAR_"):
            now = next((each for each in new if each["kind"] == kind), None)
        else:
            now = names.get(name) if kind in NAMED else in_place
        kept.append(now)
        if now is None:
            yield f"{name} is gone"
        elif kind in POSITIONAL and now is not in_place:
            yield f"{name} has left its place"
        else:
            yield from _in_default(name, was, now)
    for now in new:
        if now["required"] and now not in kept:
            yield f"{now['name']} is new and required"


def _in_default(name, was, now):
    if now["required"] and not was["required"]:
        yield f"{name} is now required"
    elif not was["required"] and was["default"] != now["default"]:
        yield f"the default of {name} was {was['default']!r}, and is {now['default']!r}"


def in_commands(old, new):
    for command, flags in old.items():
        if command in new:
            yield from (f"{command}: {line}" for line in _in_flags(flags, new[command]))
        else:
            yield f"{command} is gone"


def _in_flags(old, new):
    old, new = _by_spelling(old), _by_spelling(new)
    for name, was in old.items():
        if (now := new.get(name)) is None:
            yield f"{name} is gone"
            continue
        yield from _in_default(name, was, now)
        if was["takes_a_value"] != now["takes_a_value"] or was["repeats"] > now["repeats"]:
            yield f"{name} takes another number of values"
        if now["choices"] and not set(was["choices"] or [None]) <= set(now["choices"]):
            yield f"{name} takes only {now['choices']}"
    for name, now in new.items():
        if now["required"] and not old.keys() & {name, *now["spellings"]}:
            yield f"{name} is new and required"


def _by_spelling(flags):
    arguments = enumerate((flag for flag in flags if not flag["spellings"]), 1)
    options = {spelling: flag for flag in flags for spelling in flag["spellings"]}
    return options | {f"argument {place}": flag for place, flag in arguments}
