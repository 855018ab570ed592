#include "base/system/seccomp.h"

#include "base/compiler.h"
#include "base/system/sys.h"

#include <linux/audit.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#if defined(__x86_64__)
#define OWN_AUDIT_ARCH AUDIT_ARCH_X86_64
#else
#define OWN_AUDIT_ARCH AUDIT_ARCH_AARCH64
#endif

enum { MOST_FILTERS = 32, MOST_INSTRUCTIONS = 2 * BPF_MAXINSNS };

/* Static, since the filter just installed may forbid mapping memory for its copy. */
static struct sock_filter instructions[MOST_INSTRUCTIONS] SPARSE;
static const struct sock_filter *filters[MOST_FILTERS];
static unsigned filter_count, instruction_count;
static bool strict;

void seccomp_add_filter(const struct sock_fprog *filter)
{
    unsigned first = filter ? fetch_add(&instruction_count, filter->len) : 0;
    unsigned index = fetch_add(&filter_count, 1);
    if (!filter || index >= MOST_FILTERS || first + filter->len > MOST_INSTRUCTIONS) {
        store_relaxed(&strict, true);
        return;
    }
    memcpy(&instructions[first], filter->filter, filter->len * sizeof instructions[0]);
    store_release(&filters[index], &instructions[first]);
}

static uint32_t calculate(unsigned operation, uint32_t a, uint32_t b)
{
    switch (operation) {
    case BPF_ADD:
        return a + b;
    case BPF_SUB:
        return a - b;
    case BPF_MUL:
        return a * b;
    case BPF_DIV:
        return b ? a / b : 0;
    case BPF_AND:
        return a & b;
    case BPF_OR:
        return a | b;
    case BPF_XOR:
        return a ^ b;
    case BPF_LSH:
        return a << (b & 31);
    case BPF_RSH:
        return a >> (b & 31);
    default:
        return -a;
    }
}

static uint32_t jump_distance(const struct sock_filter *at, uint32_t a, uint32_t b)
{
    unsigned test = BPF_OP(at->code);
    if (test == BPF_JA)
        return at->k;
    bool holds = test == BPF_JEQ ? a == b : test == BPF_JGT ? a > b : test == BPF_JGE ? a >= b : (a & b) != 0;
    return holds ? at->jt : at->jf;
}

/* The kernel has accepted the filter, so its jumps and offsets are in bounds. */
static uint32_t run_filter(const struct sock_filter *at, const struct seccomp_data *call)
{
    uint32_t a = 0;
    uint32_t x = 0;
    uint32_t scratch[BPF_MEMWORDS] = {0};
    for (;; at++) {
        uint32_t operand = BPF_SRC(at->code) == BPF_X ? x : at->k;
        switch (BPF_CLASS(at->code)) {
        case BPF_LD:
        case BPF_LDX: {
            uint32_t value = BPF_MODE(at->code) == BPF_LEN ? sizeof *call : at->k;
            if (BPF_MODE(at->code) == BPF_ABS)
                __builtin_memcpy(&value, (const char *)call + at->k, sizeof value);
            else if (BPF_MODE(at->code) == BPF_MEM)
                value = scratch[at->k];
            *(BPF_CLASS(at->code) == BPF_LD ? &a : &x) = value;
            break;
        }
        case BPF_ST:
        case BPF_STX:
            scratch[at->k] = BPF_CLASS(at->code) == BPF_ST ? a : x;
            break;
        case BPF_ALU:
            a = calculate(BPF_OP(at->code), a, operand);
            break;
        case BPF_JMP:
            at += jump_distance(at, a, operand);
            break;
        case BPF_MISC:
            a = x = BPF_MISCOP(at->code) == BPF_TAX ? a : x;
            break;
        default:
            return BPF_RVAL(at->code) == BPF_A ? a : at->k;
        }
    }
}

bool seccomp_allows(long number, const long argument[6])
{
    unsigned count = load_relaxed(&filter_count);
    if (likely(!count))
        return true;
    if (load_relaxed(&strict))
        return number == SYS_read || number == SYS_write || number == SYS_exit;
    struct seccomp_data call = {.nr = (int)number, .arch = OWN_AUDIT_ARCH};
    for (int i = 0; i < 6; i++)
        call.args[i] = argument[i];
    for (unsigned i = 0; i < count && i < MOST_FILTERS; i++) {
        const struct sock_filter *filter = load_acquire(&filters[i]);
        uint32_t action = filter ? run_filter(filter, &call) & SECCOMP_RET_ACTION_FULL : SECCOMP_RET_KILL;
        if (action != SECCOMP_RET_ALLOW && action != SECCOMP_RET_LOG)
            return false;
    }
    return true;
}

bool seccomp_active(void)
{
    return load_relaxed(&filter_count) != 0;
}

bool seccomp_is_inherited(void)
{
    static int known_plus_one;
    if (!load_relaxed(&known_plus_one))
        store_relaxed(&known_plus_one, 1 + (seccomp_active() || sys_call(SYS_prctl, PR_GET_SECCOMP) > 0));
    return load_relaxed(&known_plus_one) - 1;
}
