"""Cython's command line, with three changes. `build_loops.py` runs it, with the one version of Cython that it pins."""

import re
from pathlib import Path
from typing import Any

from Cython.Compiler import Errors, ExprNodes, Main, Nodes
from Cython.Compiler.Scanning import FileSourceDescriptor

CHOSEN = re.compile(r"Implicit noexcept|Use boundscheck")  # advice against what a module has chosen

parse, write = Main.Context.parse, Errors._write_file_encode
included: set[Path] = set()


def parse_with_inline_modules(context: Any, source: Any, *arguments: Any, **keywords: Any) -> Any:
    """Puts the code of each `*_inline` module in the place of its first import, as C does with a header."""

    def expanded(node: Any) -> Any:
        if isinstance(node, Nodes.StatListNode):
            node.stats = [expanded(statement) for statement in node.stats]
        elif isinstance(node, Nodes.FromImportStatNode) and node.module.module_name.value.endswith("_inline"):
            folder = Path(source.filename).resolve().parents[node.module.level - 1]
            path = folder.joinpath(*node.module.module_name.value.split(".")).with_suffix(".py")
            if path in included:
                return Nodes.PassStatNode(node.pos)
            included.add(path)
            return parse_with_inline_modules(context, FileSourceDescriptor(str(path)), *arguments, **keywords).body
        return node

    tree = parse(context, source, *arguments, **keywords)
    tree.body = expanded(tree.body)
    return tree


def divide_truly(node: Any, scope: Any) -> None:
    """`cdivision` lets 1.0 / 0.0 be infinite, as in numpy. It would also make 4 / 3 be 1."""
    node.ctruedivision = node.truedivision


def write_unless_chosen(file: Any, line: str) -> None:
    if not CHOSEN.search(line):
        write(file, line)


if __name__ == "__main__":
    Main.Context.parse = parse_with_inline_modules
    ExprNodes.DivNode._check_truedivision = divide_truly
    Errors._write_file_encode = write_unless_chosen
    Main.main(command_line=True)
