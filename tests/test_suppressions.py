"""Suppression files load as people have them, in LeakSanitizer's format and Valgrind's."""

from pathlib import Path

import pytest

from support import compile_program, read_findings, read_summary, run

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
    "leak:shop::Basket::add\n", valgrind("fun:_Znam", "fun:_ZN4shop6Basket3addEi")], ids=["lsan", "valgrind"])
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
