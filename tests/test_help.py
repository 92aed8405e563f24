"""``help()`` is enough to work from: each argument, the result, and an example."""

import inspect
import re

import pytest

import clonoshare as cs

PUBLIC = {name: getattr(cs, name) for name in cs.__all__}
PUBLIC |= {f"plot.{name}": getattr(cs.plot, name) for name in cs.plot.__all__}
PUBLIC |= {f"Cohort.{name}": getattr(cs.Cohort, name) for name in ("select", "pool")}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}


def sections(function):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(function), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def arguments(function):
    """With the keys of ``**options``, where their type lists them."""
    for name, parameter in inspect.signature(function).parameters.items():
        listed = re.fullmatch(r"Unpack\[(\w+)\]", str(parameter.annotation))
        if listed:
            yield from function.__globals__[listed[1]].__annotations__
        elif name != "self":
            yield name


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_explains_each_argument_and_the_result_and_has_an_example(name):
    found = sections(FUNCTIONS[name])
    assert {"Parameters", "Returns", "Examples"} <= set(found)
    entries = re.findall(r"^(\S[^:\n]*).*\n    \S", found["Parameters"], flags=re.MULTILINE)
    explained = {each.strip("* ") for entry in entries for each in entry.split(",")}
    assert set(arguments(FUNCTIONS[name])) <= explained
    assert re.search(r"^    \S", found["Returns"], flags=re.MULTILINE)
    assert ">>> " in found["Examples"]
    assert not re.search(r"^ *\{\w+\}$", FUNCTIONS[name].__doc__, flags=re.MULTILINE)
