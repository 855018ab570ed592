#!/usr/bin/env python3
"""write_manual.py TEMPLATE OPTIONS.def NAME=VALUE...: prints the manual page with its options filled in.

The values are the version, and the defaults that depend on how the library was built.
"""

import re
import sys
from pathlib import Path

OPTION = re.compile(r'OPTION\((\w+),\s*(\w+),\s*(\w+),[^,]+,[^,]+,\s*("[^"]*"|\w+),\s*"(.*)"\)')
VALUES = {
    "SWITCH": "[=on|off]", "COUNT": "=N", "SIZE": "=SIZE", "TRACE": "[=on|off|full]",
    "LEAKS": "[=on|off|all]", "ON_ERROR": "=abort|exit|continue|break",
    "PAGES": "=high|low|exact|off", "SHARE": "[=on|off|N%]",
    "NAMES": "=NAME,...", "FILE": "=FILE", "FILES": "=FILE:...", "WATCH": "=N|stack:HASH",
    "FILTER": "=TERM,...", "FAILURE": "=N[+]", "FEATURES": "=FEATURE,...",
}


def roff(text: str) -> str:
    return re.sub(r"`(.*?)`", r"\\fB\1\\fR", text.replace("\\", r"\e").replace("-", r"\-"))


def entry(declaration: str, settings: dict[str, str]) -> str:
    option = OPTION.match(declaration)
    if not option or option[2] not in VALUES:
        sys.exit(f"write_manual.py: cannot read, or does not know the type of, {declaration.strip()}")
    name, kind, when, default, meaning = option.groups()
    default = default.strip('"') if default.startswith('"') else settings[default]
    sentences = [meaning + "."]
    if default:
        sentences.append(f"Default: {default}.")
    if when == "ANY_TIME":
        sentences.append("Also a `memory` command.")
    heading = f"`--{name.replace('_', '-')}`{VALUES[kind]}, `CKALLOC_{name.upper()}`"
    return "\n".join([".TP", roff(heading), *map(roff, sentences)])


def main() -> None:
    template, table, *assignments = sys.argv[1:]
    settings = dict(assignment.split("=", 1) for assignment in assignments)
    declarations = re.split(r"(?m)^(?=OPTION\()", Path(table).read_text())[1:]
    options = "\n".join(entry(declaration, settings) for declaration in declarations)
    print(Path(template).read_text().replace("@VERSION@", settings["VERSION"]).replace("@OPTIONS@", options),
          end="")


if __name__ == "__main__":
    main()
