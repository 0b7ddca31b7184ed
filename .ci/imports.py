#!/usr/bin/env python3
"""Checks that imports in src/ point one way: down the layers, and in no circle inside a folder.

A name that is re-exported counts as an import of the file that defines it. Test modules are left out.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

Module = tuple[str, ...]

# A folder imports from the rows below its own, and from folders to its right.
LAYERS: list[list[str]] = [
    ["cli", "ui"],
    ["jobs"],
    ["ipc", "publish"],
    ["service"],
    ["audit", "alarms", "history"],
    ["engine"],
    ["protocol"],
    ["layout", "profile", "tuning"],
    ["domain", "platform"],
]
# The simulator meets the rest through sockets and ptys: only `cli` starts it, and it knows nothing above the wire.
SIMULATOR = "sim"
SIMULATOR_KNOWS = {"protocol", "layout", "profile", "tuning", "domain", "platform"}

NOISE = re.compile(r'//[^\n]*|r#"(?s:.*?)"#|\'(?:\\.|[^\\\'])\'|"(?:\\(?s:.)|[^\\"])*"')
TESTS = re.compile(r"#\[cfg\(test\)\]\s*mod \w+ \{.*", re.DOTALL)
USE = re.compile(r"(pub(?:\([\w :]+\))? )?\buse ([^;]+);")
PATH = re.compile(r"(?<![\w:])(?:\$?[a-z_]\w*::)+\w+")


def paths_of(tree: str) -> Iterator[list[str]]:
    """Every path of a `use` tree: `a::{b, c}` gives a::b and a::c."""
    stack: list[list[str]] = [[]]
    path: list[str] = []
    for token in re.findall(r"\bas \w+|\w+|[{},*]", tree + ","):
        if token == "{":
            stack.append(stack[-1] + path)
        elif token not in ",}":
            path += [] if token == "self" or token.startswith("as ") else [token]
            continue
        elif path:
            yield stack[-1] + path
        elif token == "," and len(stack) > 1:
            yield stack[-1]
        if token == "}":
            stack.pop()
        path = []


class Crate:
    """The modules under a source folder, and what each imports."""

    def __init__(self, source: Path) -> None:
        self.code: dict[Module, str] = {}
        for file in sorted(source.rglob("*.rs")):
            parts = file.relative_to(source).with_suffix("").parts
            if parts not in [("main",), ("lib",)]:
                module = parts[:-1] if parts[-1] == "mod" else parts
                self.code[module] = TESTS.sub("", NOISE.sub("", file.read_text(encoding="utf-8")))
        # What a module's `use` lines call things, also for the modules inside it.
        self.names = {
            module: {path[-1]: path for _, tree in USE.findall(code) for path in paths_of(tree)}
            for module, code in self.code.items()
        }

    def resolve(self, module: Module, path: list[str], depth: int = 0) -> Module | None:
        """The module that defines what `path` names in `module`, or None for another crate."""
        at = module
        for index, name in enumerate(path):
            if name in ("crate", "$crate"):
                at = ()
            elif name == "super":
                at = at[:-1]
            elif (*at, name) in self.code:
                at = (*at, name)
            elif name in self.names.get(at, {}) and depth < 9:
                return self.resolve(at, self.names[at][name] + path[index + 1 :], depth + 1)
            else:
                return at if index else None
        return at

    def imports(self) -> Iterator[tuple[Module, Module]]:
        for module, code in self.code.items():
            body = USE.sub("", code)
            words = set(re.findall(r"\w+", body))
            used = [
                path
                for public, tree in USE.findall(code)
                for path in paths_of(tree)
                if path[-1] in words or not (public or path[0] not in ("crate", "super"))
            ]
            inline = [path.split("::") for path in PATH.findall(body)]
            for path in used + inline:
                target = self.resolve(module, path)
                is_bare_folder = target and target[-1] == path[-1] and path in used
                if target and target != module and not is_bare_folder:
                    yield module, target


def wrong_way(imports: set[tuple[Module, Module]]) -> Iterator[str]:
    order = [folder for row in LAYERS for folder in row]
    for source, target in sorted(imports):
        top, other = source[0], target[0]
        if top == other:
            continue
        if SIMULATOR in (top, other):
            is_allowed = top == "cli" or other in SIMULATOR_KNOWS
        else:
            is_allowed = top in order and other in order and order.index(top) < order.index(other)
        if not is_allowed:
            yield f"{'/'.join(source)} imports {'/'.join(target)}, which is not below it"


def circles(imports: set[tuple[Module, Module]]) -> Iterator[str]:
    """Sets of one folder's files and subfolders that import each other. The folder's own mod.rs is none of them."""
    graphs: dict[Module, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for source, target in imports:
        fork = next((at for at, (a, b) in enumerate(zip(source, target, strict=False)) if a != b), None)
        if fork is not None:
            graphs[source[:fork]][source[fork]].add(target[fork])
    for folder, graph in sorted(graphs.items()):
        reach = {node: reachable(graph, node) for node in list(graph)}
        groups = {tuple(sorted(b for b in reach[a] if a in reach.get(b, ()))) for a in reach}
        for group in sorted(groups - {()}):
            edges = "; ".join(f"{a} -> {', '.join(sorted(graph[a].intersection(group)))}" for a in group)
            yield f"a circle in {'/'.join(('src', *folder))}: {edges}"


def reachable(graph: dict[str, set[str]], start: str) -> set[str]:
    found: set[str] = set()
    waiting = [start]
    while waiting:
        new = graph.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found


def main() -> int:
    crate = Crate(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent.parent / "src")
    imports = set(crate.imports())
    faults = [*wrong_way(imports), *circles(imports)]
    print(*faults, f"{len(crate.code)} modules, {len(imports)} imports, {len(faults)} faults", sep="\n")
    return 1 if faults or not imports else 0


if __name__ == "__main__":
    sys.exit(main())
