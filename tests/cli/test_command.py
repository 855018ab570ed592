"""`ckalloc run`: flags, the environment, and handing over to the program."""

import os
import re
import shlex
import shutil
import signal
from pathlib import Path

import pytest
from support import BUILD, COMMAND, LIBRARY, ROOT, compile_program, load_bug, read_json, run_command

pytestmark = pytest.mark.native("the command belongs to the build machine")

OPTIONS = re.findall(r"^OPTION\((\w+),", (ROOT / "src/base/options/options.def").read_text(), re.MULTILINE)


def ckalloc(*words, command=COMMAND, **keywords):
    return run_command([command, *words], **keywords)


def variable(name, *flags, **keywords):
    result = ckalloc("run", "--leaks=off", *flags, "--", "printenv", name, **keywords)
    assert (result.status, result.stderr) == (0, "")
    return result.stdout.rstrip("\n")


def built_constant(name):
    return re.search(rf'{name} "(.*)"', (BUILD / "ckalloc_config.h").read_text())[1]


def script(path, text):
    Path(path).write_text(text)
    os.chmod(path, 0o755)
    return path


@pytest.mark.parametrize("words", ["--help", "-h", "help", "run --trace --help", "find --help", "memory -h",
                                   "report --help", "symbolize --help"])
def test_help_lists_every_option(words):
    result = ckalloc(*words.split())
    assert (result.status, result.stderr) == (0, "")
    assert all(re.search(rf"^  --{name.replace('_', '-')}[=\[]", result.stdout, re.M) for name in OPTIONS)
    assert not re.search(r"^  --\S+\][A-Z]", result.stdout, re.M), "a long flag runs into its text"


def test_version():
    assert ckalloc("--version").stdout == f"ckalloc {built_constant('CK_VERSION')}\n"


@pytest.mark.parametrize("words", [["run", "--"], ["run"], ["--"], ["--depth=5", "--"],
                                   ["run", "--depth", "5"]], ids=" ".join)
def test_program_runs_under_the_library(words):
    result = ckalloc(*words, load_bug("guard_missing_terminator").build())
    assert result.status == -signal.SIGABRT
    assert result.stderr.startswith(f"=={result.pid}== high guard failed")


def test_program_gets_arguments_input_and_status():
    result = ckalloc("run", "--leaks=off", "sh", "-c", 'cat; printf "<%s>" "$@"; exit 7', "sh", "a b", "",
                     "--help", stdin="fed\n")
    assert (result.status, result.stdout, result.stderr) == (7, "fed\n<a b><><--help>", "")


@pytest.mark.parametrize("words, status, message", [
    ("", 125, "Usage: ckalloc"),
    ("fnid", 125, "unknown command fnid"),
    ("--trace-children=yes true", 125, "children are followed by default"),
    ("--num-callers=30 true", 125, "write --depth=N"),
    ("--quick true", 125, "--quick is a flag of ckalloc find"),
    ("run --trace", 125, "no program to run"),
    ("run --depth=65 true", 125, "--depth=65: expected a count, such as 12, from 1 to 64"),
    ("run --trace=maybe true", 125, "--trace=maybe: expected on, off or full"),
    ("run --trace full -- true", 125, "write --trace=full"),
    ("run --depth", 125, "--depth needs a value"),
    ("run --log -- true", 125, "--log needs a value"),
    ("run --quarentine=1M true", 125, "unknown flag --quarentine; the nearest is --quarantine"),
    ("run --guard_size=1 true", 125, "the nearest is --guard-size"),
    ("run --valid true", 125, "unknown flag --valid"),
    ("run --tcl=on true", 125, "--tcl takes no value"),
    ("run -xy true", 125, "unknown flag -xy"),
    ("run no-such-program", 127, "cannot run no-such-program: not found in PATH"),
    ("run ./missing", 127, "cannot run ./missing: No such file"),
    ("run /", 126, "cannot run /: Is a directory"),
    ("run /etc/passwd", 126, "cannot run /etc/passwd: Permission denied"),
    ("run --depth=\x1b[2J true", 125, "--depth=\\x1b[2J: expected"),
])
def test_refuses_with_the_cause(words, status, message):
    result = ckalloc(*words.split())
    assert (result.status, result.stdout) == (status, "")
    assert message in result.stderr


def test_refuses_a_variable_that_flags_could_not_follow():
    result = ckalloc("run", "--skip='", "true", env={"CKALLOC_OPTIONS": "log='open"})
    assert result.status == 125
    assert "expected a closing quote" in result.stderr


def test_names_a_missing_interpreter():
    result = ckalloc("run", script("./orphan", "#!/no/such/shell\n"))
    assert result.status == 127 and "cannot run ./orphan: its interpreter is missing" in result.stderr


@pytest.mark.parametrize("present", ["depth=3 init=off", '"depth=3 init=off"', " depth=3 init=off\r"])
def test_flags_follow_the_options_already_there(present):
    passed = variable("CKALLOC_OPTIONS", "--validate", "--skip=a b,*", env={"CKALLOC_OPTIONS": present})
    assert shlex.split(passed) == ["depth=3", "init=off", "leaks=off", "validate=on", "skip=a b,*"]


def test_paths_hold_in_another_folder_whatever_is_in_them():
    name = "it's \"odd\" $x.jsonl"
    Path("elsewhere").mkdir()
    result = ckalloc("run", "--leaks=off", f"--json={name}", "env", "--chdir=elsewhere", "true")
    assert (result.status, result.stderr) == (0, "")
    assert "true" in [entry["program"] for entry in read_json(name)]


def test_keeps_other_preloads_behind_ours():
    present = f"libm.so.6 {LIBRARY}:libdl.so.2"
    preload = variable("LD_PRELOAD", env={"LD_PRELOAD": present, "CKALLOC_ONLY": "printenv"})
    assert preload == f"{LIBRARY}:libm.so.6:libdl.so.2"


def test_tcl_gets_the_memory_command():
    if not (BUILD / "libckalloc-tcl.so").exists() or not shutil.which("tclsh"):
        pytest.skip("needs Tcl")
    result = ckalloc("--tcl", "--leaks=off", "--", "tclsh", stdin="puts [memory info]\n")
    assert result.stdout.startswith("total mallocs"), result.stderr


@pytest.mark.parametrize("flag", ["-static", "-static-pie"])
def test_says_that_a_static_program_is_not_checked(flag):
    program = compile_program("command/wrapped.c", flag)
    for started in program, script("./script", f"#!{program} word\n"):
        result = ckalloc("run", started)
        assert result.status == 0
        assert result.stderr.startswith(f"ckalloc: {program} is statically linked")


def test_does_not_take_the_loader_for_a_static_program():
    loader = re.search(r"(/\S*ld-linux\S*)", run_command(["ldd", COMMAND]).stdout)[1]
    assert ckalloc("run", loader, shutil.which("true")).stderr == ""


def test_says_that_another_architecture_is_not_checked():
    image = bytearray(compile_program("command/wrapped.c").read_bytes())
    image[18:20] = (2).to_bytes(2, "little")  # e_machine: SPARC
    Path(script("./foreign", "")).write_bytes(image)
    assert "./foreign is built for another architecture" in ckalloc("run", "./foreign").stderr


@pytest.mark.parametrize("mode, message", [(0o4755, "is set-uid"), (0o2755, "is set-gid")])
def test_says_that_a_privileged_program_is_not_checked(mode, message):
    if os.geteuid() != 0 or os.statvfs(".").f_flag & os.ST_NOSUID:
        pytest.skip("needs root, and a file system that honours set-uid")
    program = shutil.copy(compile_program("command/wrapped.c"), "./privileged")
    os.chown(program, 65534, 65534)
    os.chmod(program, mode)
    assert f"./privileged {message}" in ckalloc("run", program).stderr


@pytest.mark.parametrize("prefix", ["plain", "with blank", "with:colon", "with$LIB"])
def test_works_from_a_runtime_only_prefix(prefix):
    commands = Path(prefix, "bin").absolute()
    libraries = Path(os.path.normpath(commands / built_constant("CK_LIB_FROM_BIN")))
    for folder in commands, libraries:
        folder.mkdir(parents=True, exist_ok=True)
    os.symlink(shutil.copy(COMMAND, commands), "link")
    bug = load_bug("guard_missing_terminator")

    missing = ckalloc("run", bug.build(), command="./link")
    assert missing.status == 125 and "cannot find libckalloc.so" in missing.stderr

    shutil.copy(LIBRARY, libraries / "libckalloc.so.0")
    result = ckalloc("run", bug.build(), command="./link")
    folder = Path(variable("LD_PRELOAD", command="./link")).parent
    if folder.is_symlink():
        folder.unlink()
    assert f"{bug.source.name}:{bug.line('ALLOCATED')}\n" in result.stderr
