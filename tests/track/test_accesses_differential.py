"""Functions that are generated from a seed leave the same state natively and rewritten.

r14 holds the packet and r15 counts loops. No address reaches a register for data, so both runs can be
compared. Flags are used only where the processor and the ABI define them.
"""

import itertools
import os
import random
from pathlib import Path

import pytest

from rewriting import ACCESSES, needs_rewriter, not_rewritten, run_checked
from support import compile_program, run, run_command

pytestmark = needs_rewriter

DATA = [("rax", "eax", "ax", "al"), ("rbx", "ebx", "bx", "bl"), ("rcx", "ecx", "cx", "cl"),
        ("rdx", "edx", "dx", "dl"), *((f"r{n}", f"r{n}d", f"r{n}w", f"r{n}b") for n in range(8, 13))]
POINTERS = ["rsi", "rdi", "rbp", "r13"]
KEPT = ["rbx", "rbp", "r12", "r13", "r14", "r15"]
CONDITIONS = "o no b ae e ne be a s ns p np l ge le g".split()
FUNCTIONS, LEAVES = 60, 20
SEEDS = int(os.environ.get("CK_TEST_SEEDS", 6))


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.labels = (f".L{number}" for number in itertools.count())
        self.is_leaf = self.has_red_zone = False

    def chance(self, share):
        return self.random.random() < share

    def data(self, width=0):
        return "%" + self.pick(DATA)[width]

    def place(self):
        """An operand within the packet, after any instructions that it needs."""
        pointer, offset = self.pick(POINTERS), self.random.randrange(200)
        index, scale = self.pick(DATA), self.pick([1, 2])
        return self.pick([
            ("", f"(%{pointer})"), ("", f"{offset}(%{pointer})"), ("", f"{offset & ~7}(%{pointer})"),
            ("", "1008(%r14)"),
            (f"movzbl %{index[3]}, %{index[1]}; ", f"{offset}(%{pointer}, %{index[0]}, {scale})")])

    def plain(self):
        setup, place = self.place()
        some, whole, condition = self.data(self.random.randrange(4)), self.data(), self.pick(CONDITIONS)
        operation = self.pick("mov mov add sub adc sbb cmp xor and".split())
        vector, other = (f"%xmm{self.random.randrange(16)}" for _ in range(2))
        pointer = self.pick(POINTERS)
        slot = f"{-8 * self.random.randint(1, 16)}(%rsp)" if self.has_red_zone else place
        return setup + self.pick([
            f"{operation} {place}, {some}", f"{operation} {some}, {place}", f"mov {place}, {some}",
            f"{operation} {self.data()}, {whole}", f"{self.pick(['incl', 'decb', 'negq'])} {place}",
            f"set{condition} {self.data(3)}", f"set{condition} {place}", f"cmov{condition} {place}, {whole}",
            f"xchg {some}, {place}", f"lock cmpxchg {some}, {place}", f"movb $0xdb, {place}", "lahf", "cmc",
            f"movdqu {place}, {vector}", f"movdqu {vector}, {place}", f"paddq {other}, {vector}",
            f"movq {vector}, {whole}", f"mov $0, %cl; shl %cl, {whole}",
            f"movzbq {self.data(3)}, %{pointer}; lea (%r14, %{pointer}), %{pointer}",
            f"mov {whole}, {slot}", f"adc {slot}, {whole}"])

    def call(self):
        callee = self.random.randrange(LEAVES)
        return self.pick([f"call f{callee}", f"call *functions + {8 * callee}(%rip)",
                          f"lea f{callee}(%rip), %rsi; call *%rsi",
                          f"lea functions(%rip), %rsi; call *{8 * callee}(%rsi)"])

    def calls(self, depth):
        return "; ".join(self.call() for _ in range(self.random.randint(1, 5))) + "; cmp %rax, %rdx"

    def branch(self, depth):
        end = next(self.labels)
        return f"j{self.pick(CONDITIONS)} {end}\n{self.block(depth)}\n{end}:"

    def short_branch(self, depth):
        end = next(self.labels)
        return f"mov $0, %ecx; set{self.pick(CONDITIONS)} %cl; jrcxz {end}\n{self.plain()}\n{end}:"

    def loop(self, depth):
        top = next(self.labels)
        return (f"mov $3, %ecx\n{top}: mov %rcx, %r15\n{self.plain()}\n{self.plain()}\n"
                f"mov %r15, %rcx; {self.pick(['loop', 'loope', 'loopne'])} {top}")

    def string(self, depth):
        return (f"movzbl {self.data(3)}, %ecx; mov %r14, %rsi; lea 300(%r14), %rdi; "
                + self.pick(["rep movsb", "rep stosw", "repne scasb", "repe cmpsb", "lodsq"])
                + "; mov %r14, %rsi; mov %r14, %rdi")

    def switch(self, depth):
        table, end, *cases = itertools.islice(self.labels, 6)
        entries, jump = self.pick([
            ([f".long {case} - {table}" for case in cases],
             "and $3, %edi; movslq (%rsi, %rdi, 4), %rdi; add %rsi, %rdi; jmp *%rdi"),
            ([f".quad {case}" for case in cases * 64], "jmp *(%rsi, %rdi, 8)")])
        arrival = "mov %r14, %rsi; mov %r14, %rdi" + ("; cmp %rax, %rbx" if "add" in jump else "")
        return "\n".join([f"movzbl {self.data(3)}, %edi; lea {table}(%rip), %rsi; {jump}",
                          f".pushsection .data.rel.ro; .p2align 3; {table}:", *entries, ".popsection",
                          *(f"{case}: {arrival}\n{self.block(depth)}\njmp {end}" for case in cases),
                          f"{end}:"])

    def block(self, depth):
        kinds = [self.branch, self.short_branch, self.loop, self.string, self.switch]
        kinds += [] if self.is_leaf else [self.calls] * 2
        return "\n".join(self.pick(kinds)(depth - 1) if depth and self.chance(0.25) else self.plain()
                         for _ in range(self.random.randint(1, 4 + 8 * depth)))

    def function(self, number):
        self.is_leaf = number < LEAVES or self.chance(0.3)
        self.has_red_zone = self.is_leaf and self.chance(0.6)
        slots = [f"{-8 * slot}(%rsp)" for slot in range(1, 17)] if self.has_red_zone else []
        ending = f"jmp f{self.random.randrange(number)}" if number and self.chance(0.2) else "ret"
        return "\n".join([
            f".p2align {self.pick([0, 4])}; f{number}: .cfi_startproc; mov %r14, %rsi; cmp %rax, %rbx",
            *(f"mov {self.data()}, {slot}" for slot in slots), self.block(2),
            *(f"set{condition} {1000 + at}(%r14)" for at, condition in enumerate("o b e s p".split())),
            *(f"add {slot}, %rax" for slot in slots), f"{ending}; .cfi_endproc"])

    def module(self):
        data = [(f"%{names[0]}", f"{8 * at}(%r15)") for at, names in enumerate(DATA)]
        vectors = [(f"%xmm{at}", f"{104 + 16 * at}(%r15)") for at in range(16)]
        moves = [("mov", *pair) for pair in data] + [("movdqu", *pair) for pair in vectors]
        return "\n".join([
            ".globl run_from, functions; run_from: .cfi_startproc",
            *(f"push %{name}" for name in [*KEPT, "rdi", "rsi"]), "mov %rdi, %r15; mov %rdx, %r14",
            *(f"{move} {place}, {name}" for move, name, place in moves),
            *(f"mov %r14, %{name}" for name in POINTERS), "call *(%rsp); pop %r15; pop %r15",
            *(f"{move} {name}, {place}" for move, name, place in moves),
            *(f"sub %r14, %{name}; mov %{name}, {72 + 8 * at}(%r15)" for at, name in enumerate(POINTERS)),
            *(f"pop %{name}" for name in reversed(KEPT)), "ret; .cfi_endproc",
            *map(self.function, range(FUNCTIONS)),
            '.section .data.rel.ro, "aw"; functions:', *(f".quad f{number}" for number in range(FUNCTIONS)),
            '.quad 0; .section .note.GNU-stack, "", @progbits', ""])


@pytest.mark.parametrize("seed", range(SEEDS))
def test_same_state(seed):
    Path("generated.s").write_text(Generator(seed).module())
    driver = compile_program(ACCESSES / "differential.c", "-c", name="differential.o")
    built = run_command(["gcc", driver, "generated.s", *(["-no-pie"] if seed % 2 else []), "-o", "generated"])
    assert built.status == 0, built.stderr
    native = run(Path("generated").resolve(), preload=())
    assert (native.status, len(native.stdout.splitlines())) == (0, FUNCTIONS)
    for unset in "off", "on":
        result, findings = run_checked(Path("generated").resolve(), env={"XDG_CACHE_HOME": Path.cwd()},
                                       check_uninitialised=unset)
        assert (result.status, findings, result.stderr) == (0, [], "")
        assert result.stdout.splitlines() == native.stdout.splitlines()
        assert not_rewritten() == []
