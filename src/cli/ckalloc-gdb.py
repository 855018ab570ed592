"""Gives gdb the `memory` command of ckalloc.

`ckalloc run --gdb` loads this file. In any other gdb, use `source ckalloc-gdb.py`.
"""

from __future__ import annotations

import os
from contextlib import contextmanager
from typing import Iterator

import gdb  # type: ignore[import]

COMMAND_SPACE = 4096  # the size of ck_debugger_command
REFUSED = "2"  # the status byte of an answer that says what is wrong
WORDS = ("active break_on_malloc check display fail_on_malloc growth info init leaks limit mark onexit "
         "packet tag trace trace_on_at_malloc validate validate_every validate_on_at_malloc").split()


@contextmanager
def c_language() -> Iterator[None]:
    """The selected frame may be in a language that has no C casts."""
    before = gdb.parameter("language")
    gdb.execute("set language c", to_string=True)
    try:
        yield
    finally:
        gdb.execute(f"set language {before}", to_string=True)


def with_address_evaluated(command: str) -> str:
    """Lets `memory packet` take any expression, such as the name of a pointer."""
    word, _, expression = command.partition(" ")
    if word != "packet" or not expression.strip():
        return command
    try:
        value = gdb.parse_and_eval(expression)
    except gdb.error:
        return command  # reports give addresses as bare hex, which only the library reads
    if expression.strip().isdigit():
        return command
    if value.type.strip_typedefs().code == gdb.TYPE_CODE_ARRAY:
        value = value.address
    return f"packet {int(value):#x}"


def ask_library(command: bytes) -> str:
    """Passes the command in the library's own buffer: gdb would put an argument on the program's heap."""
    with c_language():
        try:
            buffer = int(gdb.parse_and_eval("(unsigned long) &ck_debugger_command"))
        except gdb.error:
            raise gdb.GdbError("ckalloc is not loaded in this program, or not yet.") from None
        gdb.selected_inferior().write_memory(buffer, command + b"\0")
        answer = gdb.parse_and_eval("((const char *(*)(void)) &ck_debugger_run)()")
        return str(answer.string("utf-8", "replace"))


class MemoryCommand(gdb.Command):  # type: ignore[misc]
    """Run a ckalloc command in the stopped program.
Usage: memory COMMAND...

  memory info               the allocation counters
  memory check              validate every packet now
  memory leaks              report unreachable packets now
  memory packet EXPRESSION  which packet holds this address
  memory display -          list the live packets
  memory mark, growth       what was allocated since the mark and is still live
  memory trace on           set an option; also validate, break_on_malloc and others"""

    def __init__(self) -> None:
        super().__init__("memory", gdb.COMMAND_DATA)

    def invoke(self, argument: str, from_tty: bool) -> None:
        self.dont_repeat()
        if not gdb.selected_inferior().pid:
            raise gdb.GdbError("The program is not being run.")
        try:
            command = os.fsencode(with_address_evaluated(argument.strip()))
            if len(command) >= COMMAND_SPACE:
                raise gdb.GdbError(f"A command has at most {COMMAND_SPACE - 1} bytes.")
            answer = ask_library(command)
        except gdb.error as error:
            raise gdb.GdbError(str(error)) from None
        if answer.startswith(REFUSED):
            raise gdb.GdbError(answer[1:].rstrip("\n"))
        gdb.write(answer[1:])

    def complete(self, text: str, word: str | None) -> list[str] | int:
        if text.startswith("packet "):
            return int(gdb.COMPLETE_EXPRESSION)
        return [known for known in WORDS if known.startswith(text)]


MemoryCommand()
