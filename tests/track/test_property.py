"""Seeded random scripts against a model of the heap: every corrupted byte is found, and nothing else is."""

import random
from dataclasses import dataclass

import pytest

from support import ABORTED, answers, read_findings, read_summary, run_script

SLOTS = 40


@dataclass
class Packet:
    number: int
    size: int
    fill: int


class Model:
    """Writes a script of correct calls, and knows what the heap must hold after it."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.low_guard, self.high_guard = (self.random.choice([1, 3, 8, 8, 8, 16, 33, 200]) for _ in range(2))
        self.options = {"low_guard_size": self.low_guard, "high_guard_size": self.high_guard,
                        "quarantine": self.random.choice([0, "4k", "2M"]),
                        "init": self.random.choice(["on", "off"]), "json": "findings",
                        "sample": "off"}
        self.commands = []
        self.calls = []  # (index of the command, verb, slot) for each allocation and free
        self.live = {}
        self.mallocs = self.frees = 0

    def call(self, verb, slot, *operands):
        self.calls.append((len(self.commands), verb, slot))
        self.commands.append(" ".join(map(str, [verb, slot, *operands])))

    def random_size(self):
        # Sizes around powers of two are where size classes and pages end.
        if self.random.random() < 0.3:
            return max(1, 2 ** self.random.randint(3, 19) + self.random.randint(-33, 17))
        return self.random.randint(1, self.random.choice([40, 300, 3000]))

    def allocate(self, slot):
        old, size = self.live.get(slot), self.random_size()
        verb = "realloc" if old else self.random.choice(["malloc", "malloc", "calloc", "memalign"])
        if old and self.random.random() < 0.5:
            size = max(1, old.size + self.random.randint(-20, 20))
        self.call(verb, slot, size, 2 ** self.random.randint(4, 13))
        if old:
            self.frees += 1
            self.commands.append(f"verify {slot} {min(size, old.size)} {old.fill}")
        elif verb == "calloc":
            self.commands.append(f"verify {slot} {size} 0")
        self.mallocs += 1
        self.live[slot] = Packet(self.mallocs, size, self.random.randrange(256))
        self.commands.append(f"fill {slot} {size} {self.live[slot].fill}")

    def free(self, slot):
        packet = self.live.pop(slot)
        self.commands.append(f"verify {slot} {packet.size} {packet.fill}")
        self.call("free", slot)
        self.frees += 1

    def work(self, steps):
        for _ in range(steps):
            slot = self.random.randrange(SLOTS)
            if slot in self.live and self.random.random() < 0.5:
                self.free(slot)
            else:
                self.allocate(slot)

    def corrupt(self, slot, offsets):
        """Changes some of these bytes, and returns for each offset the index of its command."""
        chosen = sorted(self.random.sample(offsets, self.random.randint(1, min(len(offsets), 5))))
        first = len(self.commands)
        self.commands += [f"flip {slot} {offset} {self.random.randint(1, 255)}" for offset in chosen]
        return {offset: first + index for index, offset in enumerate(chosen)}

    def run(self, **options):
        return run_script("\n".join(self.commands), **{**self.options, **options})


def check_finding(result, kind, packet, flips):
    assert result.status == ABORTED, result.stdout[-200:]
    [finding] = read_findings("findings")
    assert (finding["kind"], finding["packet"]["number"]) == (kind, packet.number)
    assert finding["packet"]["size"] == packet.size
    values = answers(result)
    assert {byte["offset"]: byte["value"] for byte in finding["damage"]} == {
        offset: values[index] for offset, index in flips.items()}
    return finding


@pytest.mark.parametrize("seed", range(12))
def test_correct_calls_get_no_report_and_exact_counters(seed):
    model = Model(seed)
    model.work(2000)
    result = model.run(validate_every=model.random.choice([0, 1, 50]))
    assert (result.status, result.stderr) == (0, ""), result.stdout[-200:]
    summary = read_summary("findings", result.pid)
    assert (summary["total_mallocs"], summary["total_frees"]) == (model.mallocs, model.frees)
    assert summary["current_packets"] == len(model.live)
    assert summary["current_bytes"] == sum(packet.size for packet in model.live.values())


@pytest.mark.parametrize("seed", range(100, 180))
def test_corrupted_guard_bytes_are_found_by_the_right_call(seed):
    model = Model(seed)
    model.work(model.random.randint(1, 400))
    slot, packet = model.random.choice(sorted(model.live.items()))
    kind, offsets = model.random.choice([("low-guard", range(-model.low_guard, 0)),
                                         ("high-guard", range(packet.size, packet.size + model.high_guard))])
    flips = model.corrupt(slot, offsets)
    model.calls.clear()
    model.work(model.random.randint(0, 100))
    validate = model.random.random() < 0.3

    result = model.run(validate=validate)
    finding = check_finding(result, kind, packet, flips)
    finders = [(index, verb) for index, verb, called in model.calls if validate or called == slot]
    finders.append((len(model.commands), "exit"))
    assert (len(answers(result)), finding["call"]) == finders[0]


@pytest.mark.parametrize("seed", range(200, 220))
def test_corrupted_bytes_of_a_freed_packet_are_found(seed):
    model = Model(seed)
    model.work(model.random.randint(50, 400))
    slot, packet = model.random.choice([item for item in sorted(model.live.items()) if item[1].size < 4096])
    model.free(slot)
    flips = model.corrupt(slot, range(packet.size))
    model.work(model.random.randint(0, 400))
    check_finding(model.run(quarantine=model.random.choice(["64k", "2M"])), "use-after-free", packet, flips)
