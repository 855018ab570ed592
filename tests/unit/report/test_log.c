#include "report/log.h"
#include "report/output_file.h"
#include "report/standard_error.h"
#include "support/harness.h"
#include "support/input.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <unistd.h>

static void send_stderr_to(const char *path)
{
    ck_assert_int_eq(dup2(creat(path, 0600), STDERR_FILENO), STDERR_FILENO);
    standard_error_adopt();
}

static void log_one_fault(void)
{
    struct text lines = {0};
    text_add(&lines, "fault\n");
    log_fault(&lines);
}

static void assert_only_line(const char *path, const char *line)
{
    struct text expected = {0};
    text_format(&expected, "==%d== %s\n", getpid(), line);
    assert_text(&expected, read_file(path));
}

TEST(each_line_gets_the_pid_and_so_does_the_file_name)
{
    set_option("log", "log.%p");
    log_format("one\n%s", "two");
    struct text path = {0}, expected = {0};
    text_format(&path, "log.%d", getpid());
    text_format(&expected, "==%d== one\n==%d== two\n", getpid(), getpid());
    assert_text(&expected, read_file(text_string(&path)));
}

TEST(a_quiet_log_still_shows_faults)
{
    send_stderr_to("stderr");
    log_set_quiet(true);
    log_format("note");
    log_one_fault();
    assert_only_line("stderr", "fault");
}

TEST(a_fault_that_cannot_reach_its_file_goes_to_stderr)
{
    send_stderr_to("stderr");
    set_option("log", "missing/log");
    log_format("note");
    log_one_fault();
    assert_only_line("stderr", "fault");
}

TEST(output_outlives_an_exit_handler_that_closes_stderr)
{
    send_stderr_to("stderr");
    standard_error_keep();
    close(STDERR_FILENO);
    log_format("late");
    assert_only_line("stderr", "late");
}

TEST(with_no_memory_left_every_line_still_arrives)
{
    set_option("log", "log");
    log_open_files();
    struct text lines = {0}, expected = {0};
    for (int i = 0; i < 100; i++) {
        text_format(&lines, "line %d\n", i);
        text_format(&expected, "==%d== line %d\n", getpid(), i);
    }
    refuse_new_mappings();
    log_fault(&lines);
    assert_text(&expected, read_file("log"));
}

TEST(a_pipe_with_no_reader_raises_no_signal)
{
    int ends[2];
    ck_assert(signal(SIGPIPE, SIG_DFL) != SIG_ERR && pipe(ends) == 0 && close(ends[0]) == 0);
    ck_assert_int_eq(output_write(ends[1], output_may_be_pipe(ends[1]), "x", 1), -EPIPE);
}

TEST(checking_a_path_leaves_no_file)
{
    ck_assert(output_check("./new") == 0 && access("new", F_OK) != 0);
    ck_assert_int_eq(output_check("./missing/new"), -ENOENT);
    ck_assert_int_eq(output_check("."), -EISDIR);
}
