/* Declaring tests. Each file is one Check suite, and each test runs in a process of its own. */
#pragma once

#include "base/compiler.h"
#include "base/text/text.h"

#include <check.h>

/* A test enlists itself, so none can be written and then left out. */
#define TEST_REPEATED(name, count)                                                                           \
    static const TTest *name;                                                                                \
    static __attribute__((constructor)) void enlist_##name(void)                                             \
    {                                                                                                        \
        enlist_test(name, count);                                                                            \
    }                                                                                                        \
    START_TEST(name)
#define TEST(name) TEST_REPEATED(name, 1)

/* Runs once for each row, with Check's _i as the index. */
#define TEST_EACH(name, rows) TEST_REPEATED(name, COUNT_OF(rows))

void enlist_test(const TTest *test, int count);

/* For loops and threads: ck_assert writes to a file even when it passes. */
#define EXPECT(condition) EXPECT_THAT(condition, "expected %s", #condition)
#define EXPECT_THAT(condition, ...)                                                                          \
    do {                                                                                                     \
        if (!(condition))                                                                                    \
            ck_abort_msg(__VA_ARGS__);                                                                       \
    } while (0)

#define assert_text(text, expected) ck_assert_str_eq(text_string(text), expected)
#define assert_contains(string, part)                                                                        \
    ck_assert_msg(strstr(string, part), "no \"%s\" in:\n%.1500s", part, string)

/* Check has no skipped state, so this prints a line that test_unit.py looks for. */
__attribute__((noreturn)) void skip_test(const char *reason);

/* Fails the test if the value is refused. */
void set_option(const char *name, const char *value);

/* Runs `work` in THREAD_COUNT threads that start together, and waits for them. */
enum { THREAD_COUNT = 4 };
void run_threads(void (*work)(unsigned thread));

/* Files in the working directory, which is the test's own. */
void write_file(const char *path, const void *bytes, size_t length);
const char *read_file(const char *path);
