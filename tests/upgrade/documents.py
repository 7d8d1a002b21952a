"""What breaks between a released OpenAPI or AsyncAPI document and today's."""

import json
import re

PROSE = {"description", "summary", "title", "example", "examples", "tags", "deprecated", "info"}
# Their keys are names that the API chose, so one that is called `title` is not prose.
NAMING = {"properties", "headers", "schemas", "messages", "channels", "parameters"}
UPPER_BOUNDS = {"maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"}
LOWER_BOUNDS = {"minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"}
RESTRICTIONS = UPPER_BOUNDS | LOWER_BOUNDS | {"pattern", "enum", "const"}


class Comparison:
    """An input may take more than it did, and an output may hold more."""

    def __init__(self, old, new):
        self.old, self.new = old, new

    def breaks(self):
        # Components are compared where they are used, which tells an input from an output.
        used = {key: value for key, value in self.old.items() if key != "components"}
        yield from self._compare(used, self.new, "", is_input=False)
        for kind in ("schemas", "messages", "securitySchemes"):
            names = (each["components"].get(kind, {}).keys() for each in (self.old, self.new))
            yield from (f"components/{kind}/{name} is gone" for name in next(names) - next(names))

    def _compare(self, old, new, at, is_input):
        old, new = _resolved(old, self.old), _resolved(new, self.new)
        if not (isinstance(old, dict) and isinstance(new, dict)):
            if old != new:
                yield f"{at} was {old!r}, and is {new!r}"
        elif at.rpartition("/")[2] in NAMING:
            for name in old:
                yield from self._member(old, new, name, at, is_input)
        elif "anyOf" in old or "anyOf" in new:
            yield from self._alternatives(old, new, at, is_input)
        else:
            yield from self._keywords(old, new, at, is_input)

    def _member(self, old, new, key, at, is_input):
        if key not in new:
            yield f"{at}/{key} is gone"
        else:
            # The trailing dot keeps a field that is called `headers` from being taken for NAMING.
            name = f"{key}." if key in NAMING and at.rpartition("/")[2] in NAMING else key
            yield from self._compare(old[key], new[key], f"{at}/{name}", is_input)

    def _keywords(self, old, new, at, is_input):
        yield from _in_required(old.get("required"), new.get("required"), at, is_input)
        if "operationId" in old:
            yield from self._parameters(old, new, at)
        if is_input:
            for key in RESTRICTIONS & new.keys() - old.keys():
                if not (key == "enum" and "const" in old):
                    yield f"{at} has a new {key}"
        for key in [key for key in old if key not in PROSE | {"required", "parameters"}]:
            was, now = old[key], new.get(key)
            if key in UPPER_BOUNDS | LOWER_BOUNDS:
                if is_input and key in new and (now < was if key in UPPER_BOUNDS else now > was):
                    yield f"{at}/{key} was {was}, and is {now}"
            elif is_input and key in RESTRICTIONS and not RESTRICTIONS & new.keys():
                continue
            elif key == "default":
                if was != _default(new):
                    yield f"{at}/default was {was!r}, and is {_default(new)!r}"
            elif key in ("enum", "const", "security"):
                values = new.get("enum", [now]) if key != "security" else now or []
                for value in [was] if key == "const" else was:
                    if value not in values:
                        yield f"{at}/{key} has lost {value!r}"
            else:
                yield from self._member(old, new, key, at, is_input or key == "requestBody")

    def _parameters(self, old, new, at):
        old, new = _parameters_of(old, self.old), _parameters_of(new, self.new)
        yield from self._compare(old, new, f"{at}/parameters", is_input=True)
        for name in new.keys() - old.keys():
            if new[name].get("required"):
                yield f"{at}/parameters/{name} is new and required"

    def _alternatives(self, old, new, at, is_input):
        def fits(was, now):
            return not any(self._compare(was, now, at, is_input))

        olds, news = _alternatives_of(old), _alternatives_of(new)
        if is_input and "default" in old and old["default"] != _default(new):
            yield f"{at}/default was {old['default']!r}, and is {_default(new)!r}"
        for place, was in enumerate(olds):
            if not any(fits(was, now) for now in news):
                yield from self._compare(was, news[min(place, len(news) - 1)], at, is_input)
        if not is_input and {"type": "null"} in news and {"type": "null"} not in olds:
            yield f"{at} may now be null"


def _resolved(node, document):
    while isinstance(node, dict) and "$ref" in node:
        target = document
        for key in node["$ref"].split("/")[1:]:
            target = target[key]
        node = target | {key: value for key, value in node.items() if key != "$ref"}
    return node


def _parameters_of(operation, document):
    parameters = (_resolved(each, document) for each in operation.get("parameters", []))
    return {f"{each['name']} in {each['in']}": each for each in parameters}


def _alternatives_of(schema):
    return schema.get("anyOf") or [{key: schema[key] for key in schema.keys() - {"default"}}]


def _in_required(old, new, at, is_input):
    """`required` is a list of fields in a schema, and a boolean on a parameter, body or header."""
    old, new = ({"it"} if each is True else set(each or []) for each in (old, new))
    for name in sorted(new - old if is_input else old - new):
        yield f"{at}: {name} is {'now required' if is_input else 'no longer always there'}"


def _default(schema):
    """A request's field states it in its description."""
    stated = re.search(r"Default: `(.*)`\.$", schema.get("description", ""))
    return schema.get("default", stated and json.loads(stated[1]))
