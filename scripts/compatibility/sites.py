"""Names the site of a stack alike in ckalloc's JSON and in Valgrind's XML."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

RUNTIME = re.compile(r"vgpreload_|lib(c|stdc\+\+|ckalloc)\.so|ld-linux")


def site(frames: Iterable[tuple[str, int]]) -> str:
    """By its module and its offset in a page, which is the same wherever the module is loaded."""
    for module, address in frames:
        name = Path(module).resolve().name
        if not RUNTIME.match(name):
            return f"{name} at ...{address % 4096:03x}"
    return "the C runtime"


def our_site(stack: Iterable[Mapping[str, Any]]) -> str:
    return site((frame.get("module", ""), int(frame["offset"], 16)) for frame in stack)


def valgrind_site(error: ElementTree.Element) -> str:
    return site((frame.findtext("obj", ""), int(frame.findtext("ip", "0"), 16))
                for frame in error.iter("frame"))


def valgrind_errors(report: Path) -> list[ElementTree.Element]:
    """A process that forks or execs leaves its report unfinished, so each error is parsed by itself."""
    return [ElementTree.fromstring(error)
            for error in re.findall(r"(?s)<error>.*?</error>", report.read_text(errors="replace"))]
