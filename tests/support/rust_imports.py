"""Which Rust files import which. A module is its path from the crate's root, as a tuple."""

import re

_USE = re.compile(r"(pub(?:\([^)]*\))? )?\buse ([^;]+);")
_PATH = re.compile(r"(?<![:\w])\w+(?:::\w+)+")


def import_graph(modules):
    """For each module of `{path: code}`, those that define what it uses.

    A re-export is followed to the definition, and is no use itself.
    """
    imported, used = {}, {}
    for module, code in modules.items():
        imported[module], used[module] = {}, []
        for visibility, tree in _USE.findall(code):
            for item in _expand(tree):
                text, _, alias = item.partition(" as ")
                if path := _absolute(text, module, modules):
                    imported[module][alias or path[-1]] = path
                    used[module] += [] if visibility else [path]
        body = re.sub(r"pub\(in [^)]*\)", "", _USE.sub("", code))
        used[module] += filter(None, (_absolute(p, module, modules) for p in _PATH.findall(body)))

    def definer(path):
        length = max(n for n in range(len(path) + 1) if n == 0 or path[:n] in modules)
        module, rest = path[:length], path[length:]
        origin = imported.get(module, {}).get(rest[0]) if rest else None
        return definer(origin + rest[1:]) if origin else module

    return {module: set(map(definer, paths)) - {module, ()} for module, paths in used.items()}


def _expand(tree):
    """`a::{b, c::{d}}` gives `a::b` and `a::c::d`."""
    while group := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        items = [group[1] + item.strip() for item in group[2].split(",") if item.strip()]
        tree = tree.replace(group[0], ",".join(items), 1)
    return [item.strip() for item in tree.split(",")]


def _absolute(text, module, modules):
    """`None` for a path into another crate."""
    names = text.split("::")
    if names[0] not in ("crate", "super", "self") and (*module, names[0]) not in modules:
        return None
    path = module
    for name in names:
        path = {"crate": (), "super": path[:-1], "self": path}.get(name, (*path, name))
    return path
