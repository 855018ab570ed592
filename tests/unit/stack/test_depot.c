#include "base/system/mapping.h"
#include "stack/confirm.h"
#include "stack/module.h"
#include "support/harness.h"
#include "support/input.h"
#include "support/stacks.h"

#include <stdlib.h>

static const struct stack *intern(uint64_t seed, unsigned count)
{
    struct stack_draft draft = numbered_draft(seed, count);
    return depot_intern(&draft);
}

TEST(each_stack_is_stored_once_and_found_by_its_id)
{
    enum { STACKS = 3000 };
    for (int pass = 0; pass < 2; pass++) {
        for (unsigned i = 0; i < STACKS; i++) {
            struct stack_draft draft = numbered_draft(i, 1 + i % MOST_FRAMES);
            const struct stack *stack = depot_intern(&draft);
            EXPECT(stack->id == i + 1 && depot_stack(i + 1) == stack);
            EXPECT(stack->frame_count == draft.frame_count);
            EXPECT(memcmp(stack->pcs, draft.pcs, draft.frame_count * sizeof(uintptr_t)) == 0);
        }
    }
    ck_assert_uint_eq(depot_last_id(), STACKS);
    ck_assert(depot_stack(0)->frame_count == 0 && !depot_has_overflowed());
}

TEST(the_arrays_behind_a_stack_do_not_overlap)
{
    struct stack_draft draft = {.frame_count = 3,
                                .fp_check_count = 2,
                                .pcs = {1, 2, 3},
                                .slots = {4, 5, 6},
                                .modules = {7, 8, 9},
                                .fp_checks = {{10, 11}, {12, 13}}};
    const struct stack *stack = depot_intern(&draft);
    intern(0, 4);
    ck_assert_mem_eq(stack_slots(stack), draft.slots, 3 * sizeof(uint16_t));
    ck_assert_mem_eq(stack_modules(stack), draft.modules, 3 * sizeof(uint16_t));
    ck_assert_mem_eq(stack_fp_checks(stack), draft.fp_checks, 2 * sizeof(struct fp_check));
}

TEST(the_same_addresses_in_another_module_are_another_stack)
{
    struct stack_draft draft = numbered_draft(1, 3);
    draft.modules[2] = 1;
    ck_assert_ptr_ne(depot_intern(&draft), intern(1, 3));
}

TEST(a_label_is_copied_and_compared_by_value)
{
    const struct stack *plain = intern(1, 3);
    char file[] = "a.c";
    const struct stack *labelled = depot_with_label(plain, file, 0);
    file[0] = 'b';
    ck_assert(labelled != plain && !stack_label(plain) && labelled->frame_count == 3);
    ck_assert_ptr_eq(depot_with_label(plain, "a.c", 0), labelled);
    ck_assert_ptr_ne(depot_with_label(plain, "a.c", 1), labelled);
    ck_assert_ptr_ne(depot_with_label(plain, file, 0), labelled);
    ck_assert_ptr_eq(depot_with_label(plain, NULL, 0), plain);
}

TEST(a_label_on_the_empty_stack_is_stored_once)
{
    const struct stack *labelled = depot_with_label(depot_stack(0), "a.c", 1);
    ck_assert(stack_label(labelled) && labelled->frame_count == 0);
    for (uint64_t seed = 1; seed < 9; seed++) {
        depot_with_label(intern(seed, USUAL_DEPTH), "a.c", 1); /* soils the next draft */
        ck_assert_ptr_eq(depot_with_label(depot_stack(0), "a.c", 1), labelled);
    }
}

TEST(out_of_memory_stacks_get_shorter_and_old_ones_stay)
{
    const struct stack *old = intern(0, 5);
    const struct stack *site = intern(0, 1);
    refuse_new_mappings();
    const struct stack *stack = old;
    for (uint64_t seed = 1; !depot_has_overflowed(); seed++)
        stack = intern(seed, MOST_FRAMES);
    ck_assert_ptr_eq(stack, site);
    ck_assert_ptr_eq(intern(0, 5), old);
    for (uint64_t seed = 1; stack->id; seed++)
        stack = intern(seed, 1);
    ck_assert_uint_eq(stack->frame_count, 0);
}

TEST(the_hash_leaves_out_the_runtime_and_the_label)
{
    const struct stack *stack = STACK(IN_LIBC "", "", "");
    struct stack_draft draft = {.frame_count = 2,
                                .pcs = {stack->pcs[1], stack->pcs[2]},
                                .modules = {stack_modules(stack)[1], stack_modules(stack)[2]}};
    ck_assert_uint_eq(stack_hash(depot_intern(&draft)), stack_hash(stack));
    ck_assert_uint_eq(stack_hash(depot_with_label(stack, "a.c", 1)), stack_hash(stack));
    draft.pcs[1]++;
    ck_assert_uint_ne(stack_hash(depot_intern(&draft)), stack_hash(stack));
    ck_assert_uint_ne(stack_hash(depot_stack(0)), 0);
}

static int compare_keys(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(uint64_t));
}

/* Real stacks differ little: by a near call in a few frames, or by the order of the same calls. */
TEST(stacks_that_are_much_alike_have_different_checksums)
{
    enum { CALLS = 3, STACKS = 531441 }; /* all that USUAL_DEPTH frames can make of them */
    static const uintptr_t calls[CALLS] = {0x7f0000401005, 0x7f000040100a, 0x7f0000402005};
    uint64_t *checksums = mapping_create(STACKS * sizeof *checksums);
    for (size_t number = 0; number < STACKS; number++) {
        uintptr_t pcs[USUAL_DEPTH];
        for (size_t i = 0, rest = number; i < USUAL_DEPTH; i++, rest /= CALLS)
            pcs[i] = calls[rest % CALLS];
        checksums[number] = checksum_of_usual(pcs);
    }
    qsort(checksums, STACKS, sizeof *checksums, compare_keys);
    for (size_t i = 1; i < STACKS; i++)
        EXPECT(checksums[i] != checksums[i - 1]);
}

TEST(a_stack_of_any_depth_holds_until_one_of_its_frames_changes)
{
    for (unsigned count = 1; count <= MOST_FRAMES; count++) {
        struct stack_draft draft = numbered_draft(count, count);
        uintptr_t words[2 * MOST_FRAMES] = {0};
        for (unsigned i = 1; i < count; i++)
            words[draft.slots[i] = 2 * i] = draft.pcs[i] &= ARCH_CODE_MASK;
        const struct stack *stack = depot_intern(&draft);
        struct registers caller = {.pc = draft.pcs[0], .sp = (uintptr_t)words};
        EXPECT(confirm_by_checksum(stack, &caller));
        for (size_t i = 0; i < count; i++) {
            uintptr_t *pc = i ? &words[2 * i] : &caller.pc;
            ++*pc;
            EXPECT(!confirm_by_checksum(stack, &caller));
            --*pc;
        }
    }
}
