"""The cache of rewritten modules only ever saves time."""

import os
import subprocess
from pathlib import Path

import pytest

from rewriting import needs_rewriter, places, planted
from support import LIBRARY, compile_program, environment, read_findings, run, run_command

pytestmark = needs_rewriter

CACHE = Path("ckalloc")
MOST_ENTRIES, MOST_BYTES = 4096, 2 << 30


def variables(**more):
    return {"STRAY": 1, "XDG_CACHE_HOME": Path.cwd(), "CKALLOC_CHECK_ACCESSES": "on", "CKALLOC_LEAKS": "off",
            "CKALLOC_ON_ERROR": "continue", "CKALLOC_JSON": "findings", **more}


def program():
    return compile_program("accesses/read_past_end.c")


def check(result):
    assert (result.status, result.stdout) == (0, "done\n") and "not checked" not in result.stderr
    assert places(read_findings("findings")) == planted("read_past_end.c")
    Path("findings").unlink()


def catch(**more):
    check(run(program(), env=variables(**more)))


def entries(folder=CACHE):
    return [path for path in folder.iterdir() if path.name != "lock"]


def identity(path):
    return path.stat().st_ino, path.stat().st_mtime_ns


def test_a_second_run_uses_the_entry():
    catch()
    [entry] = entries()
    before = identity(entry)
    catch()
    assert (entries(), identity(entry)) == ([entry], before)
    assert (CACHE.stat().st_mode & 0o777, entry.stat().st_mode & 0o777) == (0o700, 0o600)


def test_it_lies_in_the_home_by_default():
    catch(XDG_CACHE_HOME="", HOME=Path.cwd())
    assert len(entries(".cache" / CACHE)) == 1


def test_fifty_cold_starts_at_once():
    settings = variables(LD_PRELOAD=LIBRARY)
    del settings["STRAY"]
    command = [compile_program("accesses/hazards/exceptions.cpp")]
    started = [subprocess.Popen(command, env=environment(settings), stdout=subprocess.PIPE,
                                stderr=subprocess.STDOUT, text=True) for _ in range(50)]
    assert {(process.communicate()[0], process.returncode) for process in started} == {("deep\n", 0)}
    assert len(entries()) == 3  # the program, libstdc++ and libgcc_s


DAMAGE = {"empty": lambda whole: b"", "half": lambda whole: whole[:len(whole) // 2],
          "last-byte-lost": lambda whole: whole[:-1], "zeroes": lambda whole: bytes(len(whole)),
          "header": lambda whole: whole[:40] + b"\xff" * 8 + whole[48:],
          "code": lambda whole: whole[:200] + bytes([whole[200] ^ 1]) + whole[201:]}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_made_again(damage):
    catch()
    [entry] = entries()
    whole = entry.read_bytes()
    entry.write_bytes(DAMAGE[damage](whole))
    catch()
    assert entry.read_bytes() == whole


def large_library(name, megabytes):
    """Of one function, whose copy is about that large. The name makes its code differ from another's."""
    Path(f"{name}.s").write_text(f"""
        .cfi_startproc
        mov {ord(name)}(%rdi), %eax
        .rept {megabytes * 10}
        .rept 10000
        movabs $1, %rcx
        .endr
        .endr
        ret
        .cfi_endproc
        .section .note.GNU-stack, "", @progbits
    """)
    assert run_command(["gcc", "-shared", "-o", f"{name}.so", f"{name}.s"]).status == 0
    return Path(f"{name}.so").resolve()


def test_a_long_entry_is_read_only_after_it_was_written_to():
    preload = LIBRARY, large_library("a", 3)

    def bytes_read():
        result = run("cat", ["/proc/self/io"], preload=preload, env=variables())
        return int(result.stdout.split()[1])

    bytes_read()
    entry = max(entries(), key=lambda path: path.stat().st_size)
    whole = entry.read_bytes()
    if not entry.stat().st_mtime_ns % 1000:
        pytest.skip("this file system keeps no nanoseconds")
    assert bytes_read() < len(whole)
    with entry.open("r+b") as file:
        file.seek(len(whole) // 2)
        file.write(bytes([whole[len(whole) // 2] ^ 1]))
    assert bytes_read() > len(whole)
    assert entry.read_bytes() == whole


@pytest.mark.parametrize("kind", ["link", "pipe", "folder"])
def test_an_entry_that_is_no_file(kind):
    catch()
    [entry] = entries()
    entry.unlink()
    Path("precious").write_text("kept")
    {"link": lambda: entry.symlink_to("../precious"), "pipe": lambda: os.mkfifo(entry, 0o600),
     "folder": entry.mkdir}[kind]()
    catch()
    assert Path("precious").read_text() == "kept"


def open_to_others(path, how):
    if how == "owner" and os.geteuid():
        pytest.skip("giving a file away takes root")
    if how == "owner":
        os.chown(path, 65534, 65534)
    else:
        path.chmod(path.stat().st_mode | {"group": 0o020, "all": 0o002}[how])


@pytest.mark.parametrize("how", ["group", "all", "owner"])
@pytest.mark.parametrize("what", ["folder", "entry"])
def test_what_others_can_write_is_not_run(what, how):
    catch()
    [entry] = entries()
    os.link(entry, "old")

    def is_mapped():
        maps = run(program(), ["maps"], env=variables()).stdout
        Path("findings").unlink()
        return f" {Path('old').stat().st_ino} " in maps

    assert is_mapped()
    open_to_others(CACHE if what == "folder" else entry, how)
    assert not is_mapped()
    catch()


@pytest.mark.parametrize("count, size", [(MOST_ENTRIES + 10, 0), (5, MOST_BYTES // 4)],
                         ids=["count", "bytes"])
def test_the_longest_unused_entries_make_room(count, size):
    CACHE.mkdir(0o700)
    old = [CACHE / f"{number:032x}" for number in range(count)]
    for number, path in enumerate(old):
        path.touch()
        os.truncate(path, size)
        os.utime(path, (number, number))
    (CACHE / "not-ours").touch()
    catch()
    kept = [path for path in entries() if path.name != "not-ours"]
    assert len(kept) <= MOST_ENTRIES and sum(path.stat().st_size for path in kept) <= MOST_BYTES
    assert not old[0].exists() and old[-1].exists() and (CACHE / "not-ours").exists()
    assert len(set(kept) - set(old)) == 1


@pytest.mark.parametrize("mounting", ["ro", "noexec", "size=4k", "nr_inodes=2"])
def test_a_home_that_is_of_little_use(mounting):
    Path("home").mkdir()
    inside = ["unshare", "--map-root-user", "--mount", "sh", "-c",
              f'mount -t tmpfs -o {mounting} none home && exec "$@"', "sh"]
    if run_command([*inside, "true"]).status:
        pytest.skip("nothing can be mounted here")
    twice = ["sh", "-c", 'LD_PRELOAD=$1 "$2" >/dev/null && LD_PRELOAD=$1 "$2"', "sh", LIBRARY, program()]
    check(run_command([*inside, *twice], variables(XDG_CACHE_HOME=Path("home").resolve())))


@pytest.mark.parametrize("home", ["/dev/null", "/" + "long/" * 400], ids=["device", "long"])
def test_a_home_that_is_no_folder(home):
    catch(XDG_CACHE_HOME=home)
