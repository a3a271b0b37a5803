"""Editors and type checkers see the public names, though these load only on first use."""

import ast
from pathlib import Path

import telefate


def test_the_stub_exports_every_public_name_from_the_module_that_defines_it():
    stub = ast.parse(Path(telefate.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = [line for line in stub.body if isinstance(line, ast.ImportFrom)]
    # A stub exports only what it imports `as` itself.
    exported = {name.asname: line.module for line in imports for name in line.names}
    assert exported == {name: getattr(telefate, name).__module__ for name in telefate.__all__}


def test_no_package_hides_a_public_name():
    modules = {path.stem for path in Path(telefate.__file__).parent.iterdir()}
    assert modules.isdisjoint(telefate.__all__)
