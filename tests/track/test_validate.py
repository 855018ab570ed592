"""Validation finds damage at the very next call, whether it sweeps the heap or asks for the written pages."""

import functools
import re
import shutil
from pathlib import Path

import pytest

from support import LIBRARY, compile_program, marker_line, read_findings, run, run_command

BIG_HEAP = "watch/big_heap.c"
BIG, SMALL = 20_000, 1000

both_paths = pytest.mark.parametrize("disable", ["", "write-tracking"], ids=["written-pages", "sweep"])


def damage(how, place, count=BIG, **options):
    Path("findings").unlink(missing_ok=True)
    result = run(compile_program(BIG_HEAP), [count, how, place], json="findings", sample="off", **options)
    return result, read_findings("findings")


def assert_found_next(result, findings, kind):
    assert result.stdout == "", result.stderr
    assert [(finding["kind"], finding["call"], finding["site"]["line"]) for finding in findings] == [
        (kind, "free", marker_line(BIG_HEAP, "NEXT"))]


@functools.cache
def system_calls(count, how, disable=""):
    # A file for each process, or their lines could be torn.
    log = f"calls-{count}-{how}-{disable}"
    result = run_command(["strace", "-ff", "-o", log, "-e", "trace=userfaultfd,ioctl", "-e", "raw=ioctl",
                          "-E", f"LD_PRELOAD={LIBRARY}", compile_program(BIG_HEAP), count, how, "high"],
                         {"CKALLOC_DISABLE": disable})
    if "PTRACE" in result.stderr:
        pytest.skip("ptrace is not allowed here")
    return "".join(path.read_text() for path in Path().glob(log + ".*"))


def scans(*arguments):
    pagemap_scan = "0xc0606610"
    return re.findall(rf"ioctl\(\w+, {pagemap_scan}, \w+\) += (\S+)", system_calls(*arguments))


@pytest.mark.native("the emulator has no userfaultfd")
@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_only_a_big_heap_asks_the_kernel_at_each_call():
    calls = system_calls(BIG, "nothing")
    assert "userfaultfd(" in calls
    if re.search(r"= -1 E(NOSYS|PERM|INVAL|NOTTY)", calls):
        pytest.skip("the kernel does not track written pages, as Linux 6.7 and later do")
    assert len(scans(BIG, "nothing")) >= 21 and "-1" not in scans(BIG, "nothing")
    assert len(scans(BIG, "after-fork")) >= 31
    assert system_calls(BIG, "closed").count("userfaultfd(") == 2
    assert scans(SMALL, "nothing") == scans(BIG, "nothing", "write-tracking") == []


@both_paths
def test_a_sound_heap_is_left_alone(disable):
    result, _ = damage("nothing", "high", disable=disable)
    assert (result.status, result.stdout, result.stderr) == (0, "after\n", "")


@both_paths
@pytest.mark.parametrize("place, kind", [
    ("high", "high-guard"), ("low", "low-guard"), ("large", "high-guard"), ("new-span", "high-guard"),
    ("freed", "use-after-free")])
def test_finds_damage_in_every_kind_of_place(place, kind, disable):
    assert_found_next(*damage("store", place, disable=disable), kind)


@both_paths
@pytest.mark.parametrize("how", [
    "thread", "kernel", "before-fork", "after-fork", "after-fork-without-handlers", "closed"])
def test_finds_damage_however_it_came(how, disable):
    assert_found_next(*damage(how, "high", disable=disable), "high-guard")


def test_finds_damage_among_packets_on_pages():
    assert_found_next(*damage("store", "low", pages="high", pages_for="every=3"), "low-guard")


@pytest.mark.parametrize("guard_size", [8, 40])
def test_every_path_and_vector_width_finds_the_same(guard_size):
    def found(disable):
        _, findings = damage("store", "everywhere", disable=disable, guard_size=guard_size, depth=1)
        assert {finding["site"]["line"] for finding in findings} == {marker_line(BIG_HEAP, "EACH")}
        return [(finding["packet"]["number"], finding["damage"]) for finding in findings]

    expected = found("")
    assert [number for number, _ in expected] == list(range(1, BIG + 1, BIG // 13))
    for disable in "avx2", "write-tracking", "write-tracking,avx2":
        assert found(disable) == expected
