#include "base/system/descriptor.h"
#include "base/system/sys.h"
#include "support/harness.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

TEST(a_kept_descriptor_leaves_the_low_numbers_to_the_program)
{
    ck_assert_int_eq(setrlimit(RLIMIT_NOFILE, &(struct rlimit){256, 256}), 0);
    struct descriptor kept = {0};
    ck_assert_int_eq(descriptor_get(&kept), -1);
    int low = sys_open("/dev/null", O_WRONLY);
    int high = descriptor_keep(&kept, low);
    ck_assert_int_gt(high, 200);
    ck_assert_int_eq(descriptor_get(&kept), high);
    ck_assert_int_eq(fcntl(high, F_GETFD), FD_CLOEXEC);
    ck_assert_int_eq(fcntl(low, F_GETFD), -1);
    descriptor_close(&kept);
    ck_assert_int_eq(fcntl(high, F_GETFD), -1);
}

TEST(a_number_that_the_program_reused_is_neither_given_nor_closed)
{
    struct descriptor kept = {0};
    int number = descriptor_keep(&kept, sys_open("/dev/null", O_WRONLY));
    ck_assert_int_eq(dup2(open("/dev/null", O_WRONLY), number), number);
    struct descriptor copy = kept;
    ck_assert_int_eq(descriptor_get(&copy), -1);
    descriptor_close(&kept);
    ck_assert_int_eq(fcntl(number, F_GETFD), 0);
}

TEST(a_file_is_read_up_to_a_limit_and_errno_is_kept)
{
    static char content[50000];
    write_file("file", memset(content, 'x', sizeof content), sizeof content);
    struct text text = {0};
    errno = EDOM;
    EXPECT(sys_read_file("missing", 100, &text) == -ENOENT && errno == EDOM);
    ck_assert_int_eq(sys_read_file("file", sizeof content, &text), 0);
    ck_assert_uint_eq(strspn(text_string(&text), "x"), sizeof content);
    text_clear(&text);
    ck_assert_int_eq(sys_read_file("file", sizeof content - 1, &text), -EFBIG);
}
