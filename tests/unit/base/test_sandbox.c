#include "base/system/seccomp.h"
#include "base/system/sys.h"
#include "support/harness.h"
#include "support/input.h"

#include <errno.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <unistd.h>

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)

static const long no_arguments[6];

static void answer_one_call(long number, uint32_t action)
{
    struct sock_filter code[] = {LOAD(nr), BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1), RETURN(action),
                                 RETURN(SECCOMP_RET_ALLOW)};
    seccomp_add_filter(&(struct sock_fprog){COUNT_OF(code), code});
}

TEST(a_call_must_pass_every_filter)
{
    ck_assert(!seccomp_active() && seccomp_allows(SYS_getpid, no_arguments));
    answer_one_call(SYS_getpid, SECCOMP_RET_KILL_PROCESS);
    answer_one_call(SYS_getuid, SECCOMP_RET_TRAP);
    answer_one_call(SYS_getgid, SECCOMP_RET_ERRNO | ENOSYS);
    answer_one_call(SYS_getppid, SECCOMP_RET_LOG);
    ck_assert(seccomp_active());
    ck_assert_int_eq(sys_call(SYS_getpid), -EPERM);
    ck_assert_int_eq(sys_call(SYS_getuid), -EPERM);
    ck_assert_int_eq(sys_call(SYS_getgid), -EPERM);
    ck_assert_int_eq(sys_call(SYS_getppid), getppid());
}

TEST(strict_mode_allows_little_but_reading_and_writing)
{
    seccomp_add_filter(NULL);
    ck_assert(seccomp_allows(SYS_read, no_arguments) && seccomp_allows(SYS_write, no_arguments));
    ck_assert(!seccomp_allows(SYS_mmap, no_arguments) && !seccomp_allows(SYS_exit_group, no_arguments));
}

TEST(more_filters_than_can_be_copied_count_as_strict_mode)
{
    for (int i = 0; i < 100; i++)
        answer_one_call(SYS_getpid, SECCOMP_RET_ALLOW);
    ck_assert(!seccomp_allows(SYS_getpid, no_arguments) && seccomp_allows(SYS_write, no_arguments));
}

/* `room` is how many instructions may be jumped over. */
static struct sock_filter random_instruction(size_t room)
{
    static const uint16_t operations[] = {BPF_ADD, BPF_SUB, BPF_MUL, BPF_AND, BPF_OR, BPF_XOR};
    static const uint16_t tests[] = {BPF_JEQ, BPF_JGT, BPF_JGE, BPF_JSET};
    uint16_t source = random_below(2) ? BPF_X : BPF_K;
    uint16_t load = random_below(2) ? BPF_LD : BPF_LDX;
    uint32_t small = random_below(16);
    const struct sock_filter choices[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args) + 4 * random_below(12)),
        BPF_STMT(load | BPF_IMM, small),
        BPF_STMT(load | BPF_W | BPF_LEN, 0),
        BPF_STMT(load | BPF_MEM, small % 2),
        BPF_STMT(load == BPF_LD ? BPF_ST : BPF_STX, small % 2),
        BPF_STMT(BPF_MISC | (small % 2 ? BPF_TAX : BPF_TXA), 0),
        BPF_STMT(BPF_ALU | operations[random_below(COUNT_OF(operations))] | source, small),
        BPF_STMT(BPF_ALU | operations[random_below(COUNT_OF(operations))] | source, random_word()),
        BPF_STMT(BPF_ALU | (small % 2 ? BPF_LSH : BPF_RSH) | source, small / 4),
        BPF_STMT(BPF_ALU | BPF_DIV | BPF_K, small + 1),
        BPF_STMT(BPF_ALU | BPF_NEG, 0),
        BPF_STMT(BPF_JMP | BPF_JA, random_below(room)),
        BPF_JUMP(BPF_JMP | tests[random_below(COUNT_OF(tests))] | source, small, random_below(room),
                 random_below(room)),
    };
    return choices[random_below(COUNT_OF(choices))];
}

/* The filter is installed in this test's own process, and judges only getppid, by its unused arguments. */
TEST_REPEATED(random_filters_decide_as_the_kernel_does, 100)
{
    enum { OPENING = 7, BODY = 12, LENGTH = OPENING + BODY + 4 };
    struct sock_filter code[LENGTH] = {
        LOAD(nr),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_getppid, 0, LENGTH - 3),
        LOAD(args[0]),
        BPF_STMT(BPF_ST, 0),
        BPF_STMT(BPF_MISC | BPF_TAX, 0),
        LOAD(args[1]),
        BPF_STMT(BPF_ST, 1),
        [OPENING + BODY] = BPF_STMT(BPF_ALU | BPF_XOR | BPF_X, 0),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, 1U << _i % 4, 0, 1),
        RETURN(SECCOMP_RET_ERRNO | EACCES),
        RETURN(SECCOMP_RET_ALLOW),
    };
    random_seed(_i);
    for (size_t i = 0; i < BODY; i++)
        code[OPENING + i] = random_instruction(smaller(BODY - i, 3));
    struct sock_fprog filter = {LENGTH, code};
    if (prctl(PR_GET_SECCOMP) < 0 || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        skip_test("the kernel has no seccomp filters");
    ck_assert_int_eq(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter), 0);
    seccomp_add_filter(&filter);
    for (int round = 0; round < 100; round++) {
        long a[6];
        for (size_t i = 0; i < COUNT_OF(a); i++)
            a[i] = (long)(random_word() & 0xf0000000f);
        EXPECT(seccomp_allows(SYS_getppid, a) ==
               (syscall(SYS_getppid, a[0], a[1], a[2], a[3], a[4], a[5]) >= 0));
    }
}
