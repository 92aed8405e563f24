"""A name means one thing in the package."""

import ast
from collections import Counter
from pathlib import Path

import clonoshare

MODULES = sorted(Path(clonoshare.__file__).parent.rglob("*.py"))


def repeated(names):
    return [name for name, uses in Counter(names).items() if uses > 1]


def test_no_file_name_is_used_twice():
    assert repeated(path.name for path in MODULES) == ["__init__.py"]


def test_no_class_name_is_used_twice():
    classes = [
        node.name
        for path in MODULES
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    ]
    assert repeated(classes) == []
