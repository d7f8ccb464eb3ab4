"""The package gives each name one meaning."""

import ast
from collections import Counter
from pathlib import Path

import wind_assets

SOURCES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for path in Path(wind_assets.__file__).parent.rglob("*.py")
}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name for tree in SOURCES.values() for node in tree.body if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
