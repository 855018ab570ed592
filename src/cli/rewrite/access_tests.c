#include "cli/rewrite/access_tests.h"

#include <stdlib.h>

enum { MOST_OPEN = 8, MOST_POINTS = 5 * MOST_CHECKS };

/* A report unwinds from the test with the rules for the access, so these must not change in between. */
#define FRAME_REGISTERS (register_bit(RSP) | register_bit(RBP))

struct plan {
    const struct image *image;
    struct buffer *tests;
    size_t open[MOST_OPEN]; /* the tests that a further access may join */
    size_t open_count;
};

static struct access_test *add_test(struct plan *plan, struct instruction *before)
{
    buffer_add(plan->tests, &(struct access_test){.before = before}, sizeof(struct access_test));
    before->has_tests = true;
    return (struct access_test *)(plan->tests->bytes + plan->tests->length) - 1;
}

static void add_check(struct access_test *test, const struct instruction *it, enum check_kind kind,
                      size_t size, struct address address)
{
    test->checks[test->count++] = (struct check){kind, size, it->at - test->before->at, address};
}

/* Saving the flags costs more than the test, so it moves up to where they are dead. */
static struct instruction *earliest_for_test(const struct image *image, struct instruction *it)
{
    uint32_t needed = address_registers(it->address) | FRAME_REGISTERS;
    struct instruction *earlier = it;
    while (earlier->live_flags && !begins_block(image, earlier) && !(earlier[-1].writes & needed) &&
           it->at - earlier[-1].at <= UINT8_MAX)
        earlier--;
    return earlier->live_flags ? it : earlier;
}

static void plan_access(struct plan *plan, struct instruction *it)
{
    struct access_test *test = NULL;
    for (size_t i = 0; i < plan->open_count && !test; i++) {
        struct access_test *open = &BUFFER_ITEMS(struct access_test, *plan->tests)[plan->open[i]];
        struct address shared = open->checks[0].address;
        if (shared.base == it->address.base && shared.index == it->address.index &&
            shared.scale == it->address.scale && open->count < MOST_CHECKS &&
            it->at - open->before->at <= UINT8_MAX)
            test = open;
    }
    if (!test) {
        plan->open[plan->open_count < MOST_OPEN ? plan->open_count++ : 0] =
            BUFFER_COUNT(struct access_test, *plan->tests);
        test = add_test(plan, earliest_for_test(plan->image, it));
    }
    add_check(test, it, it->stores ? CHECK_WRITE : CHECK_READ, it->access_size, it->address);
}

/* A long one may pass over a whole guard, so no byte can tell. */
static void plan_string(struct plan *plan, struct instruction *it)
{
    enum { MOVS = 0xa4, CMPS = 0xa6, STOS = 0xaa, LODS = 0xac, SCAS = 0xae };
    struct access_test *test = add_test(plan, it);
    test->is_unconditional = true;
    unsigned opcode = it->condition;
    enum check_kind reads = it->repeat_prefix ? CHECK_REPEATED_READ : CHECK_READ;
    if (it->repeat_prefix && (opcode == CMPS || opcode == SCAS)) {
        add_check(test, it, opcode == CMPS ? CHECK_COMPARE : CHECK_SCAN, it->immediate,
                  (struct address){RDI, NO_REGISTER, it->repeat_prefix, 0});
        return;
    }
    if (opcode == MOVS || opcode == CMPS || opcode == LODS)
        add_check(test, it, reads, it->immediate, based_on(RSI, 0));
    if (opcode == MOVS || opcode == STOS)
        add_check(test, it, it->repeat_prefix ? CHECK_REPEATED_WRITE : CHECK_WRITE, it->immediate,
                  based_on(RDI, 0));
    else if (opcode != LODS)
        add_check(test, it, reads, it->immediate, based_on(RDI, 0));
}

static void close_changed(struct plan *plan, uint32_t written)
{
    for (size_t i = plan->open_count; i--;) {
        const struct access_test *open = &BUFFER_ITEMS(struct access_test, *plan->tests)[plan->open[i]];
        if (written & (address_registers(open->checks[0].address) | FRAME_REGISTERS))
            plan->open[i] = plan->open[--plan->open_count];
    }
}

/* Follows addresses of globals and locals down code that nothing jumps into. */
static void find_other_memory(const struct image *image, const struct function *function,
                              const struct listing *listing)
{
    uint32_t in_module = 0, on_stack = 0;
    EACH_INSTRUCTION(it, listing) {
        if (image->marks[it->at] & (MARK_ENTRY | MARK_TARGET | MARK_LABEL) ||
            !instruction_falls_through(it - 1))
            in_module = on_stack = 0;
        uint32_t base = register_bit(it->address.base);
        /* An unscaled index could be the pointer, and a compiler may have made the base a difference of
         * two. */
        bool is_sure = it->address.index == NO_REGISTER || it->address.scale > 1;
        it->is_in_module = in_module & base && is_sure;
        it->is_on_stack = on_stack & base && is_sure;
        in_module &= ~it->writes;
        on_stack &= ~it->writes;
        if (it->mnemonic == ZYDIS_MNEMONIC_LEA && it->operands[0].size == sizeof(uint64_t)) {
            in_module |= it->relative_field ? it->writes : 0;
            on_stack |= address_is_in_frame(it->address, function) && it->address.index == NO_REGISTER
                            ? it->writes
                            : 0;
        }
    }
}

static int by_instruction(const void *a, const void *b)
{
    const struct access_test *first = a, *second = b;
    return first->before != second->before ? (first->before < second->before ? -1 : 1)
                                           : first->checks[0].delay - second->checks[0].delay;
}

void access_tests_plan(const struct image *image, const struct function *function,
                       const struct listing *listing, struct buffer *tests)
{
    struct plan plan = {.image = image, .tests = tests};
    tests->length = 0;
    find_other_memory(image, function, listing);
    EACH_INSTRUCTION(it, listing) {
        if (begins_block(image, it))
            plan.open_count = 0;
        if (it->is_string)
            plan_string(&plan, it);
        else if (instruction_may_touch_heap(it, function) && !it->is_in_module && !it->is_on_stack)
            plan_access(&plan, it);
        close_changed(&plan, it->writes);
    }
    if (tests->length)
        qsort(tests->bytes, BUFFER_COUNT(struct access_test, *tests), sizeof(struct access_test),
              by_instruction);
}

/* Packets are aligned, so only a misaligned access can begin before one and end inside. A member at its
 * natural offset and an element of an array are not taken to be that. */
static bool may_be_misaligned(const struct check *check)
{
    struct address address = check->address;
    if (check->size > sizeof(uint64_t) || address.offset & (check->size - 1))
        return true;
    return address.index == NO_REGISTER ? address.offset <= 0 : address.scale < check->size;
}

static int by_value(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) - (*(const int64_t *)a < *(const int64_t *)b);
}

/* A guard that covers a byte between two near ones covers one of those as well. */
static size_t choose_points(const struct access_test *test, int64_t points[MOST_POINTS])
{
    size_t count = 0;
    for (const struct check *check = test->checks; check < test->checks + test->count; check++) {
        for (int64_t last = check->size - 1; last >= 0; last -= SHORTEST_GUARD_RUN)
            points[count++] = check->address.offset + last;
        if (may_be_misaligned(check))
            points[count++] = check->address.offset;
    }
    qsort(points, count, sizeof *points, by_value);
    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (points[i] != points[kept - 1] &&
            (i + 1 == count || points[i + 1] - points[kept - 1] > SHORTEST_GUARD_RUN))
            points[kept++] = points[i];
    return kept;
}

/* Leaves the zero flag set if any of them is the guard. */
static void emit_comparisons(struct output *out, const struct access_test *test)
{
    enum { FARTHEST_SKIP = 100 };
    int64_t points[MOST_POINTS];
    uint32_t skips[MOST_POINTS];
    size_t count = choose_points(test, points);
    size_t landed = 0;
    for (size_t i = 0; i < count; i++) {
        struct address address = test->checks[0].address;
        address.offset = (int32_t)points[i];
        emit_on_memory(out, NARROW, OP_BYTE_WITH_CONSTANT, AS_COMPARE, address);
        EMIT(out, GUARD_BYTE);
        if (i + 1 == count || (landed < i && output_here(out) - skips[landed] > FARTHEST_SKIP))
            while (landed < i)
                emit_landing(out, skips[landed++]);
        if (i + 1 < count)
            skips[i] = emit_skip(out, IF_EQUAL);
    }
}

void access_test_emit(struct output *out, const struct function *function, const struct access_test *test)
{
    struct destination stub = emit_stub(out, test->before->at, test->checks, test->count);
    output_begin(out, ROW_ACCESS_TEST, test->before->at);
    if (!test->is_unconditional) {
        emit_save(out, function, test->before->live_flags ? PUSHED_FLAGS : PUSHED_NOTHING);
        emit_comparisons(out, test);
    }
    emit_jump_to_stub(out, test->is_unconditional ? ALWAYS : IF_EQUAL, stub);
}

void access_test_emit_unmerged(struct output *out, const struct function *function,
                               const struct access_test *test)
{
    if (test->is_unconditional) {
        access_test_emit(out, function, test);
        return;
    }
    for (size_t i = 0; i < test->count; i++)
        access_test_emit(
            out, function,
            &(struct access_test){.before = test->before, .count = 1, .checks = {test->checks[i]}});
}
