"""A program written against a released SDK keeps working: its names, signatures and fields stay.

`released.txt` lists them. At a release, run this file as a script to write the list anew.
"""

import inspect
import re
import types
import typing
from pathlib import Path

import trackfolio_client
from trackfolio_client import models, specs


def spelled(annotation):
    return re.sub(r"\w+\.(?=[A-Za-z])|<class '|'>", "", str(annotation))


def alternatives(annotation):
    """Each type or word that a field accepts, so that accepting more is no change."""
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return [text for member in inner for text in alternatives(member)]
    if origin is typing.Literal:
        return list(map(repr, inner))
    if inner:
        return [f"{origin.__name__}[{text}]" for text in alternatives(inner[-1])]
    return [spelled(annotation)]


def classes_of(module):
    own = inspect.getmembers(module, inspect.isclass)
    return [(name, each) for name, each in own if each.__module__ == module.__name__]


def signature_facts(function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.VAR_KEYWORD:
            yield f"**{spelled(parameter.annotation)}"
        elif parameter.name != "self":
            place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
            yield f"{place}:{parameter.name}"
            if parameter.default is not parameter.empty:
                yield f"{parameter.name}={parameter.default!r}"
    if inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function):
        yield "async"


def surface():
    """What holds of each public name. A later SDK may add names and facts, and lose none."""
    facts = {}
    for name in trackfolio_client.__all__:
        exported = getattr(trackfolio_client, name)
        if inspect.isfunction(exported):
            facts[name] = list(signature_facts(exported))
            continue
        facts[name] = [base.__name__ for base in exported.__mro__[1:-1]]
        facts[name] += [f".{field}" for field in inspect.get_annotations(exported)]
        for member, value in vars(exported).items():
            if isinstance(value, property):
                facts[name].append(f".{member}")
            elif inspect.isfunction(value) and not re.match("_[a-z]", member):
                facts[f"{name}.{member}"] = list(signature_facts(value))
    for name, model in classes_of(models):
        facts[f"models.{name}"] = [base.__name__ for base in model.__mro__[1:-1]]
        for field, about in model.model_fields.items():
            known = facts[f"models.{name}.{field}"] = alternatives(about.annotation)
            if not about.is_required():
                known.append(f"={about.get_default(call_default_factory=True)!r}")
    for name, spec in classes_of(specs):
        facts[f"specs.{name}"] = []
        for field, annotation in typing.get_type_hints(spec).items():
            known = facts[f"specs.{name}.{field}"] = alternatives(annotation)
            if field not in spec.__required_keys__:
                known.append("optional")
    return {name: [fact.replace(" ", "") for fact in facts[name]] for name in facts}


def test_all_that_was_released_is_still_there():
    current = surface()
    lost = {}
    for line in Path(__file__).with_name("released.txt").read_text().splitlines():
        name, *facts = line.split()
        if name not in current:
            lost[name] = "gone"
        elif missing := set(facts) - set(current[name]):
            lost[name] = missing
    assert lost == {}


if __name__ == "__main__":
    for name, facts in surface().items():
        print(name, *facts)
