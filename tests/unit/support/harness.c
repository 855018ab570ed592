#include "support/harness.h"

#include "base/options/options.h"
#include "base/system/process.h"

#include <ftw.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define FOLDER "tests/unit/"

enum { HANG_SECONDS = 100, MOST_FILE_BYTES = 1 << 20 };

static SRunner *runner;

static void prepare_process(void)
{
    char folder[] = "XXXXXX";
    EXPECT(mkdtemp(folder) && chdir(folder) == 0);
    process_note_pid();
    struct text messages = {0};
    EXPECT(options_read_environment(NULL, &messages));
}

/* Constructors run file by file, so a new file name starts a new suite. */
void enlist_test(const TTest *test, int count)
{
    static const char *file = "";
    static TCase *tests;
    if (!runner)
        runner = srunner_create(NULL);
    if (strcmp(file, test->file) != 0) {
        file = test->file;
        const char *name = strstr(file, FOLDER) + strlen(FOLDER);
        Suite *suite = suite_create(name);
        tests = tcase_create("all");
        tcase_set_timeout(tests, HANG_SECONDS);
        tcase_add_checked_fixture(tests, prepare_process, NULL);
        suite_add_tcase(suite, tests);
        srunner_add_suite(runner, suite);
    }
    tcase_add_loop_test(tests, test, 0, count);
}

void skip_test(const char *reason)
{
    dprintf(STDOUT_FILENO, "skipped: %s\n", reason);
    _exit(0);
}

void set_option(const char *name, const char *value)
{
    struct text problem = {0};
    const struct option_spec *spec = option_find(name, strlen(name));
    EXPECT_THAT(spec && option_set(spec, value, strlen(value), &problem), "%s=%s: %s", name, value,
                text_string(&problem));
}

static pthread_barrier_t start_line;
static void (*thread_work)(unsigned thread);

static void *start_thread(void *index)
{
    pthread_barrier_wait(&start_line);
    thread_work((uintptr_t)index);
    return NULL;
}

void run_threads(void (*work)(unsigned thread))
{
    pthread_t threads[THREAD_COUNT];
    thread_work = work;
    pthread_barrier_init(&start_line, NULL, THREAD_COUNT);
    for (uintptr_t i = 0; i < THREAD_COUNT; i++)
        EXPECT(pthread_create(&threads[i], NULL, start_thread, (void *)i) == 0);
    for (size_t i = 0; i < THREAD_COUNT; i++)
        pthread_join(threads[i], NULL);
    pthread_barrier_destroy(&start_line);
}

void write_file(const char *path, const void *bytes, size_t length)
{
    FILE *file = fopen(path, "w");
    EXPECT(file && fwrite(bytes, 1, length, file) == length && fclose(file) == 0);
}

const char *read_file(const char *path)
{
    static char content[MOST_FILE_BYTES];
    FILE *file = fopen(path, "r");
    EXPECT_THAT(file, "cannot open %s", path);
    content[fread(content, 1, sizeof content - 1, file)] = '\0';
    fclose(file);
    return content;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

int main(void)
{
    char scratch[] = P_tmpdir "/ckalloc-unit-XXXXXX";
    if (!mkdtemp(scratch) || chdir(scratch) != 0) {
        perror(scratch);
        return 1;
    }
    /* The library's state is global, and nothing ever resets it. */
    srunner_set_fork_status(runner, CK_FORK);
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    return !passed;
}
