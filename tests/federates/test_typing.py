"""The models are typed well enough for mypy to catch a misspelt field."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MODELS = [
    "federates/base",
    "federates/macro/road",
    "federates/meso/road",
    "federates/meso/rail",
    "federates/micro/road",
    "fedway/rare/nets",
]
KERNEL_DECORATOR = re.compile(r"_?(kernel|outer|inner|inlined|jitable|light)\b")


def functions(file):
    return [node for node in ast.walk(ast.parse(file.read_bytes())) if isinstance(node, ast.FunctionDef)]


def kernels(file):
    return [
        function
        for function in functions(file)
        if any(KERNEL_DECORATOR.match(ast.unparse(decorator)) for decorator in function.decorator_list)
    ]


def parameters_typed(pattern, function):
    return [
        node.arg
        for node in ast.walk(function.args)
        if isinstance(node, ast.arg) and re.search(pattern, ast.unparse(node.annotation or ast.Constant("")))
    ]


def test_at_most_twenty_parameters_mention_any():
    found = [
        f"{file.relative_to(ROOT)}: {function.name}({name})"
        for file in (ROOT / "federates").rglob("*.py")
        for function in functions(file)
        for name in parameters_typed(r"\bAny\b", function)
    ]
    assert len(found) <= 20, "\n".join(found)


@pytest.mark.parametrize("model", MODELS)
def test_no_kernel_takes_an_untyped_value(model):
    found = [kernel for file in (ROOT / model).glob("*.py") for kernel in kernels(file)]
    untyped = {name for kernel in found for name in parameters_typed(r"\b(Any|Table|NDArray)\b", kernel)}
    # The rail model's entry points take blocks of bytes, which they unpack into typed arrays.
    assert found and untyped == ({"layout", "state", "log"} if model.endswith("rail") else set())


def last_field(kernel):
    """The last `row.field` in a kernel. Misspelling an earlier one would leave the later ones untyped."""
    fields = [
        node
        for statement in kernel.body
        for node in ast.walk(statement)
        if isinstance(node, ast.Attribute) and re.match(r"(?!(np|math|forecast)\.)[a-z]", ast.unparse(node))
    ]
    return max(fields, key=lambda node: (node.end_lineno, node.end_col_offset), default=None)


@pytest.mark.slow
def test_mypy_catches_a_misspelt_field_in_every_kernel(tmp_path):
    command = [sys.executable, "-m", "mypy", f"--cache-dir={tmp_path / 'cache'}"]
    if (ROOT / ".mypy_cache").is_dir():
        shutil.copytree(ROOT / ".mypy_cache", tmp_path / "cache")
    misspelt = set()
    for file in (file for model in MODELS for file in (ROOT / model).glob("*.py")):
        lines, path = file.read_bytes().splitlines(keepends=True), file.relative_to(ROOT)
        for field in filter(None, map(last_field, kernels(file))):
            line, column = lines[field.end_lineno - 1], field.end_col_offset
            lines[field.end_lineno - 1] = line[:column] + b"_typo" + line[column:]
            misspelt.add((str(path), field.lineno))
        (shadow := tmp_path / "_".join(path.parts)).write_bytes(b"".join(lines))
        command += ["--shadow-file", str(file), str(shadow), "--shadow-file", str(path), str(shadow)]
    assert {Path(path).parent.as_posix() for path, _ in misspelt} == set(MODELS)

    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    caught = re.findall(r'^(.+?):(\d+): error: .* has no attribute "\w+_typo"', output, re.MULTILINE)
    assert {(path, int(line)) for path, line in caught} == misspelt
