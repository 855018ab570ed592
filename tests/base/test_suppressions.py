"""Suppression files load as people have them, in LeakSanitizer's format and Valgrind's."""

from pathlib import Path

import pytest

from support import BUILD, COMMAND, compile_program, read_findings, read_summary, run, run_command

EVERYTHING = {"lose_small", "lose_large", "lose_tree", "new_leaf"}


def valgrind(*lines, kind="Memcheck:Leak"):
    return "\n".join(["{", "   a name with blanks", *(f"   {line}" for line in [kind, *lines]), "}", ""])


def run_with(text, source="options/leaks.c", **options):
    Path("rules.supp").write_bytes(text.encode())
    return run(compile_program(source), **{"suppressions": "rules.supp", "json": "findings", **options})


def suppressed():
    return EVERYTHING - {leak["site"]["function"] for leak in read_findings("findings")}


CASES = {
    "function": ("leak:lose_small\n", {"lose_small"}),
    "substring": ("leak:_larg", {"lose_large"}),
    "wildcard": ("leak:lose*ll\n", {"lose_small"}),
    "anchors": ("leak:^lose_small$\nleak:^large\nleak:lose_l$\n", {"lose_small"}),
    "outer frame": ("leak:lose_tree\n", {"lose_tree", "new_leaf"}),
    "source file": ("leak:options/leaks.c\n", EVERYTHING),
    "interceptor": ("leak:__interceptor_malloc\n", EVERYTHING),
    "other interceptor": ("leak:__interceptor_realloc\nleak:inter\n", set()),
    "no match": ("leak:elsewhere\n", set()),
    "empty file": ("", set()),
    "comments, CRLF and a BOM": ("\ufeff# known\r\n\r\n  leak:lose_small  \r\n", {"lose_small"}),
    "other sanitizers": ("race:lose_large\ninterceptor_via_fun:main\nleak:lose_small\n", {"lose_small"}),
    "valgrind function": (valgrind("fun:malloc", "fun:lose_small", "fun:main"), {"lose_small"}),
    "valgrind whole names": (valgrind("fun:malloc", "fun:lose"), set()),
    "valgrind from the top": (valgrind("fun:malloc", "fun:main"), set()),
    "valgrind other allocator": (valgrind("fun:calloc", "fun:lose_small"), set()),
    "valgrind wildcards": (valgrind("fun:*alloc", "fun:lose_?arge"), {"lose_large"}),
    "valgrind ellipsis": (valgrind("...", "fun:lose_tree"), {"lose_tree", "new_leaf"}),
    "valgrind object": (valgrind("fun:malloc", "obj:*/leaks"), EVERYTHING),
    "valgrind source": (valgrind("fun:malloc", "src:leaks.c"), EVERYTHING),
    "valgrind leak kinds": (valgrind("match-leak-kinds: indirect", "fun:malloc") +
                            valgrind("match-leak-kinds: reachable,possible", "fun:malloc"), {"new_leaf"}),
    "valgrind other kinds": (valgrind("fun:*", kind="Memcheck:Cond") + valgrind("...", kind="Helgrind:Race") +
                             valgrind("write(buf)", "fun:*", kind="Memcheck:Param"), set()),
    "valgrind comments, CRLF and a BOM": (
        "\ufeff# known\r\n" + valgrind("# why", "fun:malloc", "fun:lose_small").replace("\n", "\r\n"),
        {"lose_small"}),
}


@pytest.mark.parametrize("text, hidden", CASES.values(), ids=CASES.keys())
def test_rules_hide_just_the_leaks_that_they_match(text, hidden):
    result = run_with(text)
    assert result.status == 0 and read_summary("findings", result.pid), result.stderr
    assert suppressed() == hidden


def test_several_files_of_either_format_add_up():
    Path("more.supp").write_text(valgrind("fun:malloc", "fun:lose_large"))
    result = run_with("leak:lose_small\n", suppressions="rules.supp:more.supp")
    assert suppressed() == {"lose_small", "lose_large"}
    assert read_summary("findings", result.pid)["leaked_bytes"] == 416


def test_suppressed_leaks_leave_no_output_and_no_exit_code():
    result = run_with("leak:main\n", exit_code=9)
    assert (result.status, result.stderr) == (0, "")


@pytest.mark.parametrize("text", [
    "leak:shop::Basket::add\n", "leak:operator new[](unsigned long)\n",
    valgrind("fun:_Znam", "fun:_ZN4shop6Basket3addEi")], ids=["lsan", "lsan's operator", "valgrind"])
def test_cxx_names_match_as_each_format_writes_them(text):
    result = run_with(text, "options/runtime_sites.cpp")
    assert (result.status, result.stderr) == (0, "")


@pytest.mark.parametrize("text, line", [
    ("leak:fine\nnonsense\n", 2), ("# nothing follows\n\nleak:\n", 3), ("leak:fine\n}\n", 2),
    (valgrind("fun:malloc", "function:main"), 5), (valgrind("fun:malloc", kind="Leak"), 3),
    (valgrind("match-leak-kinds: some", "fun:malloc"), 4)])
def test_a_broken_file_is_refused_with_its_name_and_line(text, line):
    result = run_with(text)
    assert result.status == 125 and f"rules.supp:{line}:" in result.stderr


def test_an_unclosed_rule_is_refused():
    result = run_with(valgrind("fun:malloc").replace("}", ""))
    assert result.status == 125 and "rules.supp:" in result.stderr


def test_an_endless_file_is_refused():
    result = run_with("", suppressions="/dev/zero")
    assert result.status == 125 and "/dev/zero" in result.stderr


def test_the_default_file_of_valgrind_loads():
    defaults = sorted(Path("/usr").glob("lib*/valgrind/default.supp"))
    if not defaults:
        pytest.skip("Valgrind is not installed")
    assert run_with(defaults[0].read_text()).status == 0 and suppressed() == set()


def test_of_thousands_of_entries_each_leak_gets_the_first_that_matches():
    def frames(number):
        return [f"fun:{name}" for bit in f"{number:06b}" for name in ("descend", ["zero", "one"][int(bit)])]
    idle = [valgrind("fun:malloc", "...", f"fun:absent_{number}", "fun:main") for number in range(3000)]
    chosen = [valgrind("fun:malloc", *frames(number)) for number in range(0, 64, 2)]
    wide = valgrind("fun:malloc", *frames(0)[:2])
    result = run_with("".join([*idle, *chosen, wide]), "leaks/many_stacks.c")
    assert sorted(leak["bytes"] - 1 for leak in read_findings("findings")) == list(range(33, 64, 2))
    assert [use["count"] for use in read_summary("findings", result.pid)["suppressed"]] == 32 * [1] + [16]


@pytest.mark.native("runs the commands")
@pytest.mark.parametrize("tool", [
    f"{COMMAND} --exit-code=9", f"{COMMAND} find",
    f"{BUILD}/ckalloc-valgrind --error-exitcode=9 --leak-check=full --trace-children=yes"],
    ids=["run", "find", "valgrind"])
def test_a_pipe_serves_every_process(tool):
    program = compile_program("options/leaks.c")
    for pattern, passes in ("leaks.c", True), ("elsewhere", False):
        script = f"{tool} --suppressions=<(echo leak:{pattern}; echo leak:/sh; echo leak:dash) " \
                 f"sh -c '{program} && {program}'"
        result = run_command(["bash", "-c", script])
        assert (result.status == 0) == passes, result.stderr
