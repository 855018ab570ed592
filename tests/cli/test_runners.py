"""Runs the commands of docs/ci.md, as they stand there, on a small project with and without a heap bug."""

import re
import shutil

import pytest

from support import BUILD, PROGRAMS, ROOT, marker_line, run_command

pytestmark = pytest.mark.native("runs this machine's build tools")

SECTIONS = re.split(r"(?m)^## ", (ROOT / "docs" / "ci.md").read_text())[1:]
RECIPES = {section.splitlines()[0]: re.search(r"(?s)```sh\n(.*?)```", section)[1]
           for section in SECTIONS if "```sh" in section}
ALLOCATED = f"words.h:{marker_line('runners/words.h', 'ALLOCATED')}"

EXTENSION = "pytest with a C extension"
# What a user has done before each recipe.
PREPARATIONS = {
    "Meson": "meson setup build",
    "CTest": "cmake -B build -DCMAKE_BUILD_TYPE=RelWithDebInfo && cmake --build build",
    "make check": "autoreconf --install && ./configure",
    "pytest": "gcc -g -o test_words test_words.c && mv check_program.py test_program.py",
    EXTENSION: "gcc -g -shared -fPIC $(pkg-config --cflags python3) -o words.so words_module.c"
               " && mv check_extension.py test_extension.py",
    # `make check` passes here whatever the program does.
    "Tests that ignore the status": "gcc -g -o test_words test_words.c"
                                    r" && printf 'check:\n\t-./test_words 2>/dev/null\n' >Makefile",
}


def shell(script, bug=""):
    variables = {"PATH": f"{BUILD}:/usr/bin:/bin", "LC_ALL": "C.UTF-8", "WORDS_BUG": bug}
    result = run_command(["bash", "-ec", script], variables)
    return result.status, result.stdout + result.stderr


def prepare(name):
    shutil.copytree(PROGRAMS / "runners", ".", dirs_exist_ok=True)
    status, output = shell(PREPARATIONS[name])
    assert status == 0, output


def test_every_recipe_is_tested():
    assert RECIPES.keys() == PREPARATIONS.keys()


@pytest.mark.parametrize("name", RECIPES)
def test_recipe(name):
    prepare(name)
    # Where the runner builds the program too, this first run has the compiler under the preload.
    status, output = shell(RECIPES[name])
    assert status == 0, output
    assert not re.search(r"==\d+==", output)

    status, output = shell(RECIPES[name], bug="overflow")
    assert status != 0, output
    assert "was written 1 byte past its end" in output and ALLOCATED in output, output

    if name != EXTENSION:
        status, output = shell(RECIPES[name], bug="leak")
        assert status != 0, output
        assert "leak" in output and ALLOCATED in output, output


def test_the_bugs_pass_without_ckalloc():
    prepare("pytest")
    assert [shell("./through_shell.sh", bug) for bug in ("overflow", "leak")] == [(0, "")] * 2


def test_the_tools_around_the_program_are_noisy_without_only():
    prepare("pytest")
    status, output = shell(re.sub(r"--only=\S+ ", "", RECIPES["pytest"]))
    assert status != 0 and re.search(r"==\d+==", output), output
