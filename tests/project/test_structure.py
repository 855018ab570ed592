"""Includes run one way through the layers, and the library shows the outside no more than it means to."""

import re
from os.path import dirname

import pytest

from support import LIBRARY, ROOT, run_command

SOURCE = ROOT / "src"
LAYERS = ["base", "stack", "heap", "report", "track", "control", "preload"]  # lowest first
MAY_INCLUDE = {layer: LAYERS[:height + 1] for height, layer in enumerate(LAYERS)}
MAY_INCLUDE["cli"] = ["base", "cli"]
MAY_INCLUDE["tcl"] = ["base", "tcl", "preload/for_tcl.h", "preload/next.h"]
# The folders inside a layer, lowest first. Those in one string may include each other.
ROOMS = {"base": ["system text glibc", "containers", "dwarf", "options", "protocols", "suppress"],
         "track": ["closed", "counts", "leaks", "sampling", "summary", "faults", "unset", "requests", "pages",
                   "experiment", "packets", "exit", "accesses", "traps"],
         "cli": ["common", "symbolize", "rewrite", "memory", "findings", "suppress", "report", "growth",
                 "launch", "find", "run", "valgrind"]}
OUTSIDE_THE_LAYERS = {"ckalloc.h", "ckalloc_config.h"}


def includes(layer):
    for path in sorted((SOURCE / layer).rglob("*")):
        if path.suffix in (".c", ".h", ".def", ".inc"):
            for header in re.findall(r'(?m)^\s*#\s*include "(.*)"', path.read_text()):
                yield str(path.relative_to(SOURCE)), header


def readelf(*flags):
    result = run_command(["readelf", "--wide", *flags, LIBRARY])
    assert result.status == 0, result.stderr
    return result.stdout


def test_every_folder_is_a_layer():
    assert {path.name for path in SOURCE.iterdir() if path.is_dir()} == MAY_INCLUDE.keys()


@pytest.mark.parametrize("layer", MAY_INCLUDE)
def test_includes_run_down_the_layers(layer):
    allowed = {*MAY_INCLUDE[layer], *OUTSIDE_THE_LAYERS}
    assert [(path, header) for path, header in includes(layer)
            if ".." in header or not {header, header.split("/")[0]} & allowed] == []


@pytest.mark.parametrize("layer", ROOMS)
def test_includes_run_down_the_rooms(layer):
    heights = {f"{layer}/{room}": height
               for height, rooms in enumerate(ROOMS[layer]) for room in rooms.split()}
    assert {f"{layer}/{path.name}" for path in (SOURCE / layer).iterdir() if path.is_dir()} == heights.keys()
    assert [(path, header) for path, header in includes(layer)
            if heights.get(dirname(header), 0) > heights.get(dirname(path), len(heights))] == []


def test_the_library_needs_libc_alone():
    assert re.findall(r"\(NEEDED\).*\[(.*)\]", readelf("--dynamic")) == ["libc.so.6"]


def test_the_exports_are_those_listed():
    rows = [line.split() for line in readelf("--dyn-syms").splitlines() if re.match(r" *\d+:", line)]
    exported = sorted(row[-1] for row in rows if row[4] != "LOCAL" and "UND" not in row)
    lists = (ROOT / "tests/exports").iterdir()
    assert exported == sorted(name for path in lists for name in path.read_text().split())
