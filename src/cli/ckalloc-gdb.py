"""Gives gdb the `memory` command of ckalloc, and its bearings in code that is rewritten to check accesses.

`ckalloc run --gdb` loads this file. In any other gdb, use `source ckalloc-gdb.py`.
"""

from __future__ import annotations

import os
import struct
from contextlib import contextmanager
from typing import Any, Iterator, NamedTuple

import gdb  # type: ignore[import]
import gdb.unwinder  # type: ignore[import]

COMMAND_SPACE = 4096  # the size of ck_debugger_command
REFUSED = "2"  # the status byte of an answer that says what is wrong
WORDS = ("active break_on_malloc check display fail_on_malloc growth info init leaks limit mark onexit "
         "packet tag trace trace_on_at_malloc validate validate_every validate_on_at_malloc").split()


# These mirror base/protocols/rewritten.h and stack/copies.c.
COPY = struct.Struct("<8Q?7x")
ROW = struct.Struct("<IIB")
ROW_COPIED, ROW_PASSING, ROW_SHORTCUT, ROW_CONTINUES = 0, 2, 3, 8
RED_ZONE, WORD = 128, 8
STUB_CALL_AT, STUB_ORIGINAL_AT = 5, 16
REGISTERS = "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15 eflags".split()
STEPPING_COMMANDS = "advance finish jump next nexti return step stepi until".split()


@contextmanager
def setting(name: str, value: str) -> Iterator[None]:
    before = gdb.parameter(name)
    gdb.execute(f"set {name} {value}", to_string=True)
    try:
        yield
    finally:
        gdb.execute(f"set {name} {before}", to_string=True)


def c_language() -> Any:
    """The selected frame may be in a language that has no C casts."""
    return setting("language", "c")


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


def read(layout: str, address: int) -> tuple[int, ...]:
    return struct.unpack(layout, gdb.selected_inferior().read_memory(address, struct.calcsize(layout)))


class Copy(NamedTuple):
    """The rewritten code of one module."""

    begin: int
    end: int
    text: int
    text_end: int
    bias: int
    stubs: int
    rows: int
    row_count: int
    is_withdrawn: int

    def row(self, number: int) -> tuple[int, ...]:
        return read(ROW.format, self.rows + number * ROW.size)

    def row_number(self, pc: int) -> int:
        first, count = 0, self.row_count
        while count > 1:
            half = count // 2
            first += half if self.begin + self.row(first + half)[0] <= pc else 0
            count -= half
        return first

    def last_target(self, number: int) -> int:
        """Where the long jump leads that ends the sequence of this row."""
        while self.row(number + 1)[2] & ROW_CONTINUES:
            number += 1
        end = self.begin + self.row(number + 1)[0]
        return end + read("<i", end - 4)[0]


class Copies:
    """Where the library lists them. An unwinder may not evaluate expressions, so this is looked up before."""

    address = 0

    @classmethod
    def find(cls, event: Any = None) -> None:
        try:
            with c_language():
                cls.address = int(gdb.parse_and_eval("(unsigned long) &ck_debugger_copies"))
        except gdb.error:
            cls.address = 0

    @classmethod
    def all(cls) -> list[Copy]:
        try:
            first, count = read("<2Q", cls.address)
            copies = [Copy(*read(COPY.format, first + COPY.size * n)) for n in range(*read("<Q", count))]
        except gdb.error:  # the library is not loaded, or not relocated yet
            return []
        return [copy for copy in copies if copy.end]


def jump_target(pc: int) -> int:
    """0 unless a plain jump lies there."""
    [opcode] = read("B", pc)
    layout = {0xe9: "<i", 0xeb: "<b"}.get(opcode)
    return pc + 1 + struct.calcsize(layout) + read(layout, pc + 1)[0] if layout else 0


def locate(pc: int, copies: list[Copy]) -> tuple[int, int, int] | None:
    """The original address, how many words added code has pushed, and how many bytes it has skipped."""
    copy = next((one for one in copies if one.begin <= pc < one.end or one.text <= pc < one.text_end), None)
    if not copy:
        return None
    target = jump_target(pc)
    if not copy.begin <= pc < copy.end:
        return locate(target, copies) if copy.begin <= target < copy.end else None
    if pc >= copy.stubs and not target:
        has_skipped = read("B", pc)[0] == 0xff
        [original] = read("<I", pc - has_skipped * STUB_CALL_AT + STUB_ORIGINAL_AT)
        return copy.bias + original, 0, has_skipped * RED_ZONE
    start, original, bits = copy.row(copy.row_number(pc))
    if pc >= copy.stubs or (bits & 7 == ROW_PASSING and target):
        return locate(target, copies) or (target, 0, 0)
    if bits & 7 == ROW_COPIED:
        return copy.bias + original + pc - copy.begin - start, 0, 0
    original += copy.bias
    if bits & 7 == ROW_SHORTCUT:
        target = copy.last_target(copy.row_number(pc))
        original = (locate(target, copies) or (target,))[0]
    return original, bits >> 6, (bits >> 4 & 1) * WORD + (bits >> 5 & 1) * RED_ZONE


def original_registers(frame: Any, copies: list[Copy]) -> dict[str, int] | None:
    """As the program would have them. None unless the frame is in a copy, or on its way there."""
    position = locate(int(frame.read_register("rip")), copies) if copies else None
    if not position:
        return None
    pc, pushed, skipped = position
    registers = {name: int(frame.read_register(name)) % 2**64 for name in REGISTERS}
    words = [read("<Q", registers["rsp"] + number * WORD)[0] for number in range(pushed)]
    saved = dict(zip(["rcx", "rax", "flags"], reversed(words)))
    if "flags" in saved:
        flags = saved.pop("flags")
        saved["eflags"] = registers["eflags"] & ~0x8d5 | flags >> 8 & 0xd5 | (flags & 1) << 11
    return {**registers, **saved, "rip": pc, "rsp": registers["rsp"] + pushed * WORD + skipped}


class FrameId(NamedTuple):
    sp: Any
    pc: Any


class CopyUnwinder(gdb.unwinder.Unwinder):  # type: ignore[misc]
    """Gives a frame in a copy the original code as its caller."""

    def __call__(self, frame: Any) -> Any:
        copies = Copies.all()
        pc = frame.read_register("pc")
        is_inside = any(copy.begin <= int(pc) < copy.end for copy in copies)
        registers = original_registers(frame, copies) if is_inside else None
        if not registers:
            return None
        registers["rip"] += 1  # a caller is looked up by the byte before its address
        caller = frame.create_unwind_info(FrameId(frame.read_register("sp"), pc))
        for name, value in registers.items():
            kind = frame.read_register(name).type
            caller.add_saved_register(name, gdb.Value(value.to_bytes(kind.sizeof, "little"), kind))
        return caller


def stub_frame() -> Any:
    """The frame through which rewritten code has come into the library, if the thread is there."""
    frame = gdb.newest_frame()
    while frame and frame.name() != "stub_entry":
        frame = frame.older()
    return frame


def show_programs_frame(event: Any) -> None:
    copies = Copies.all()
    if not copies or not gdb.selected_thread():
        return
    frame = gdb.newest_frame()
    if not any(copy.begin <= frame.pc() < copy.end for copy in copies):
        frame = stub_frame() if isinstance(event, gdb.SignalEvent) else None
    if frame and frame.older():
        frame.older().select()
        gdb.execute("frame")


def withdraw(begin: int, end: int) -> None:
    """Gives the modules in this range their own code back, and moves the threads there."""
    copies = [copy for copy in Copies.all() if copy.text < end and copy.text_end > begin]
    if not copies:
        return
    selected, level = gdb.selected_thread(), gdb.selected_frame().level()
    moves = []
    for thread in gdb.selected_inferior().threads():
        thread.switch()
        moves.append((thread, original_registers(gdb.newest_frame(), copies)))
    selected.switch()
    # During the call, gdb would save a patch's byte under each breakpoint, and write it back later.
    enabled = [breakpoint for breakpoint in gdb.breakpoints() if breakpoint.enabled]
    with c_language(), setting("scheduler-locking", "on"):
        try:
            for breakpoint in enabled:
                breakpoint.enabled = False
            call = f"((int (*)(unsigned long, unsigned long)) &ck_debugger_withdraw)({begin}UL, {end}UL)"
            if not all(copy.is_withdrawn for copy in copies) and not gdb.parse_and_eval(call):
                raise gdb.GdbError("This thread is stopped inside ckalloc, under a lock, so the program's "
                                   "code is still rewritten. Let it run a little, and try again.")
        finally:
            for breakpoint in enabled:
                breakpoint.enabled = True
        for thread, registers in moves:
            thread.switch()
            gdb.newest_frame().select()
            if registers:
                gdb.execute(f"set var $eflags = {registers['eflags']}")
                for name in "rax", "rcx", "rsp", "rip":
                    gdb.execute(f"set var ${name} = {registers[name]}UL")
            level -= bool(registers and level and thread == selected)
    selected.switch()
    gdb.execute(f"select-frame {level}")


def make_room_for(breakpoint: Any) -> None:
    try:
        lines = gdb.decode_line(breakpoint.location)[1] if breakpoint.location and Copies.all() else None
    except gdb.error:  # it waits for a library
        return
    if lines and breakpoint.visible:
        before = Copies.all()
        withdraw(min(line.pc for line in lines), max(line.pc for line in lines) + 1)
        if Copies.all() != before:
            # gdb has looked for the end of a prologue among the patches. This makes it look again.
            gdb.execute(f"set solib-search-path {gdb.parameter('solib-search-path') or ''}", to_string=True)


def tell_of_pending_breakpoints(event: Any) -> None:
    try:
        with c_language():
            flag = int(gdb.parse_and_eval("(unsigned long) &ck_debugger_has_pending_breakpoint"))
        gdb.selected_inferior().write_memory(flag, bytes([any(one.pending for one in gdb.breakpoints())]))
    except gdb.error:  # the library is not loaded
        pass


class PrepareForSteps(gdb.Command):  # type: ignore[misc]
    """Take rewritten code out of use, so that the program can be stepped through.
The commands that step do this by themselves."""

    def __init__(self) -> None:
        super().__init__("ckalloc-prepare-for-steps", gdb.COMMAND_OBSCURE)

    def invoke(self, argument: str, from_tty: bool) -> None:
        withdraw(0, 2**63)
        frame = stub_frame() if Copies.all() else None
        if frame and gdb.selected_frame().level() > frame.level():
            # The library has the program's registers, so the thread must come out by itself.
            way_out = gdb.Breakpoint(f"*{frame.older().pc() - 1}", internal=True)
            way_out.thread, way_out.silent = gdb.selected_thread().num, True
            gdb.execute("continue", to_string=True)
            way_out.delete()


MemoryCommand()
PrepareForSteps()
for stepping_command in STEPPING_COMMANDS:
    gdb.execute(f"define hook-{stepping_command}\nckalloc-prepare-for-steps\nend")
gdb.unwinder.register_unwinder(None, CopyUnwinder("ckalloc"), replace=True)
gdb.events.new_objfile.connect(Copies.find)
gdb.events.stop.connect(show_programs_frame)
gdb.events.breakpoint_created.connect(make_room_for)
for change in "new_objfile", "breakpoint_created", "breakpoint_modified", "stop":
    getattr(gdb.events, change).connect(tell_of_pending_breakpoints)
Copies.find()
