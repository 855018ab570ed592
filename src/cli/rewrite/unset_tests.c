#include "cli/rewrite/unset_tests.h"

#include "cli/rewrite/effects.h"
#include "cli/rewrite/uses.h"

static void add_test(struct buffer *tests, struct instruction *it, enum check_kind kind, size_t size,
                     struct address address, struct use use)
{
    it->has_tests = true;
    buffer_add(tests, &(struct unset_test){.before = it, .check = {kind, size, 0, address}, .use = use},
               sizeof(struct unset_test));
}

static const struct operand *memory_operand(const struct instruction *it)
{
    for (const struct operand *operand = it->operands; operand < it->operands + COUNT_OF(it->operands);
         operand++)
        if (operand->type == OPERAND_MEMORY)
            return it->access_size <= 2 * sizeof(uint64_t) && __builtin_popcount(it->access_size) == 1
                       ? operand
                       : NULL;
    return NULL;
}

/* Not an element of an array, as far as the instruction shows. */
static bool is_like_member(struct address address, const struct function *function)
{
    return address.index == NO_REGISTER && (address.offset || function->is_unoptimised);
}

/* CHECK_READ stands for none. */
static enum check_kind kind_for_memory(const struct instruction *it, const struct function *function,
                                       struct fate fate)
{
    if (fate.use.kind)
        return CHECK_UNSET_LOAD;
    if (fate.has_bits_set)
        return CHECK_BITS_SET;
    /* A wide value tells its own origin. Where speed matters little, its exact address is worth knowing
     * too. */
    bool is_worth_noting =
        function->is_unoptimised || (it->access_size < UNSET_WORD && is_like_member(it->address, function));
    return (fate.leaves || fate.passes_branch) && is_worth_noting ? CHECK_UNSET_LEAVES : CHECK_READ;
}

/* The registers that may hold, after `it`, a value from memory that no test has seen. */
static uint32_t untested_after(const struct instruction *it)
{
    enum { CALLEE_SAVED = 1 << RBX | 1 << RBP | 0xf000, RESULTS = 1 << RAX | 1 << RDX | 1 << FIRST_VECTOR };
    if (it->flow == FLOW_CALL)
        return (it->untested & CALLEE_SAVED) | RESULTS;
    uint32_t untested = it->untested & ~it->writes & ~(it->access_size ? address_registers(it->address) : 0);
    if (instruction_compares(it) && it->decides)
        return untested & ~it->reads;
    const struct operand *source = instruction_source(it);
    bool is_untested = source->type == OPERAND_MEMORY ? !it->decides && !it->relative_field
                                                      : it->untested & register_bit(source->number);
    if (instruction_moves(it) && is_untested)
        return untested | it->writes;
    return it->moves_by_condition && (is_untested || it->untested & it->writes) ? untested | it->writes
                                                                                : untested;
}

static bool add_untested(struct instruction *it, uint32_t registers)
{
    bool is_new = it && registers & ~it->untested;
    if (is_new)
        it->untested |= registers;
    return is_new;
}

static void find_untested(const struct image *image, const struct listing *listing)
{
    listing->items[0].untested = ~register_bit(RSP);
    for (bool changed = true; changed;) {
        changed = false;
        EACH_INSTRUCTION(it, listing) {
            if (image->marks[it->at] & MARK_LABEL)
                it->untested = ~register_bit(RSP);
            uint32_t after = untested_after(it);
            if (instruction_falls_through(it) && it + 1 < listing->items + listing->count)
                add_untested(it + 1, after);
            if (instruction_jumps_directly(it))
                changed |= add_untested(it->destination, after) && it->target <= it->at;
        }
    }
}

/* An operand that is a register whose value the instruction reads, or else none. */
static struct operand register_read(const struct instruction *it, size_t index)
{
    struct operand operand = it->operands[index];
    if (index && it->tested_argument.type)
        return it->tested_argument;
    if (index && it->mnemonic == ZYDIS_MNEMONIC_LEA && it->operands[0].size == UNSET_WORD)
        return (struct operand){OPERAND_REGISTER, UNSET_WORD, it->address.base, false};
    bool is_second_mention = index && operand_is_register(&it->operands[0], operand.number);
    bool is_read = operand.type == OPERAND_REGISTER && it->reads & register_bit(operand.number) &&
                   it->mnemonic != ZYDIS_MNEMONIC_LEA;
    return is_read && !operand.is_high_byte && !is_second_mention && operand.size <= sizeof(uint64_t) &&
                   it->flow == FLOW_ONWARD
               ? operand
               : (struct operand){0};
}

/* Of a narrow store, the last byte could pass for the beginning of an unset stretch. */
static void plan_after_store(const struct listing *listing, struct instruction *store, struct buffer *tests)
{
    if (!store->stores || !store->access_size || store->access_size >= UNSET_WORD ||
        store->sets_by_condition || store->writes & address_registers(store->address) ||
        store + 1 == listing->items + listing->count)
        return;
    int shift = 8 * (store->access_size - 1);
    if (store->mnemonic == ZYDIS_MNEMONIC_MOV && store->operands[1].type == OPERAND_IMMEDIATE &&
        !is_in_unset_range(store->immediate >> shift))
        return;
    store->has_tests = true;
    buffer_add(tests,
               &(struct unset_test){.before = store + 1,
                                    .check = {CHECK_BYTE_SET, store->access_size, 0, store->address}},
               sizeof(struct unset_test));
}

/* Compilers work on two neighbouring members at once. */
static void plan_halves(const struct function *function, const struct listing *listing,
                        struct instruction *it, const struct operand *operand, struct buffer *tests)
{
    for (int half = 0; half < 2 && it->loads; half++) {
        struct use use = fate_of(function, listing, it, operand, half).use;
        struct address address = it->address;
        address.offset += half * (int32_t)sizeof(uint64_t);
        if (use.kind)
            add_test(tests, it, CHECK_UNSET_LOAD, sizeof(uint64_t), address, use);
    }
}

/* A loop may set a bit-field in several elements at once, and then stores the vector back. */
static void plan_bits_of_vector(const struct function *function, const struct listing *listing,
                                struct instruction *it, struct buffer *tests)
{
    enum { FARTHEST_STORE = 32 };
    const struct instruction *store = it,
                             *end = listing->items +
                                    smaller(listing->count, it - listing->items + FARTHEST_STORE);
    while (store < end && !(store->stores && store->access_size == it->access_size &&
                            store->address.base == it->address.base))
        store++;
    if (store == end || !fate_of(function, listing, it, instruction_source(it), false).has_bits_set)
        return;
    for (struct address word = it->address; word.offset < it->address.offset + it->access_size;
         word.offset += UNSET_WORD)
        add_test(tests, it, CHECK_BITS_SET, UNSET_WORD, word, (struct use){0});
}

static void plan_instruction(const struct function *function, const struct listing *listing,
                             struct instruction *it, struct buffer *tests)
{
    /* A table of the module's is not unset, nor is the stack protector's word. */
    bool is_known = it->is_in_module || (it + 1 < listing->items + listing->count && it[1].is_thread_local &&
                                         it[1].changes_flags);
    const struct operand *operand = is_known ? NULL : memory_operand(it);
    if (!is_known && it->loads && it->access_size > sizeof(uint64_t))
        plan_bits_of_vector(function, listing, it, tests);
    if (operand && it->access_size > sizeof(uint64_t)) {
        plan_halves(function, listing, it, operand, tests);
    } else if (operand) {
        struct fate fate = it->loads ? fate_of(function, listing, it, operand, false) : (struct fate){0};
        enum check_kind kind = kind_for_memory(it, function, fate);
        fate.use.is_element = it->address.index != NO_REGISTER || !it->address.offset;
        fate.use.may_be_text = it->access_size == 1 &&
                               (fate.use.is_element || it->address.offset < UNSET_WORD) &&
                               !address_is_in_frame(it->address, function);
        /* A test of the sign, or a step back from a pointer, is for encoded data. */
        fate.use.is_flag &= is_like_member(it->address, function) && fate.use.kind != USE_ORDER &&
                            (it->address.offset >= 0 || address_is_in_frame(it->address, function));
        if (kind != CHECK_READ)
            add_test(tests, it, kind, it->access_size, it->address, fate.use);
    }
    for (size_t i = 0; i < 2 && !instruction_moves(it) && !it->is_thread_local; i++) {
        struct operand read = register_read(it, i);
        if (!read.type || !(it->untested & register_bit(read.number)))
            continue;
        struct fate fate = fate_of(function, listing, it, &read, false);
        if (fate.use.kind && fate.use.kind != USE_ADDRESS)
            add_test(tests, it, CHECK_UNSET_REGISTER, read.size, based_on(read.number, 0), fate.use);
        else if (fate.has_bits_set && read.size >= UNSET_WORD)
            add_test(tests, it, CHECK_BITS_SET_IN_REGISTER, read.size, based_on(read.number, 0),
                     (struct use){0});
    }
}

void unset_tests_plan(const struct image *image, const struct function *function,
                      const struct listing *listing, struct buffer *tests)
{
    tests->length = 0;
    if (!image->checks_unset)
        return;
    EACH_INSTRUCTION(it, listing) {
        instruction_find_constants(image, it);
        instruction_find_used_arguments(image, it);
    }
    EACH_INSTRUCTION(it, listing) {
        const struct operand *operand = instruction_compares(it)
                                            ? (register_read(it, 0).type ? it->operands : it->operands + 1)
                                        : instruction_moves(it) && it->loads ? memory_operand(it)
                                                                             : NULL;
        struct fate fate = operand ? fate_of(function, listing, it, operand, false) : (struct fate){0};
        it->decides = fate.use.kind || (fate.has_bits_set && instruction_moves(it));
    }
    find_untested(image, listing);
    EACH_INSTRUCTION(it, listing) {
        plan_instruction(function, listing, it, tests);
        plan_after_store(listing, it, tests);
    }
}

static void emit_byte_operation(struct output *out, unsigned operation, unsigned reg, uint8_t constant)
{
    emit_on_register(out, NARROW, OP_BYTE_WITH_CONSTANT, operation, reg);
    EMIT(out, constant);
}

/* This and the other tests with a scratch register leave the carry flag set for a hit. */
static void emit_range_test(struct output *out, unsigned scratch)
{
    emit_byte_operation(out, AS_SUBTRACT, scratch, UNSET_LOWEST);
    emit_byte_operation(out, AS_COMPARE, scratch, UNSET_RANGE);
}

static struct address last_byte(const struct output *out, const struct unset_test *test)
{
    struct address address = address_after_saving(out, test->check.address);
    address.offset += test->check.size - 1;
    return address;
}

static unsigned emit_save_for(struct output *out, const struct function *function,
                              const struct unset_test *test)
{
    const struct instruction *it = test->before;
    uint32_t wanted = it->reads | address_registers(test->check.address);
    return emit_save_for_scratch(out, function, it->live | wanted, wanted, it->live_flags);
}

static void emit_register_test(struct output *out, const struct check *check, unsigned scratch)
{
    enum {
        LOWEST_WORD = (int32_t)((uint32_t)UNSET_MARK << 24 | UNSET_LOWEST << 16),
        WORDS = UNSET_RANGE << 16
    };
    unsigned number = check->address.base;
    if (check->size < UNSET_WORD) {
        emit_on_register(out, NARROW, OP_LOAD_BYTE, scratch, number);
        emit_range_test(out, scratch);
        return;
    }
    if (number >= FIRST_VECTOR) {
        EMIT(out, 0x66);
        emit_on_register(out, NARROW, OP_FROM_VECTOR, number - FIRST_VECTOR, scratch);
        number = scratch;
    }
    emit_on_memory(out, NARROW, OP_LEA, scratch, based_on(number, -LOWEST_WORD));
    emit_on_register(out, NARROW, OP_WITH_CONSTANT, AS_COMPARE, scratch);
    emit_32(out, WORDS);
}

void unset_test_emit(struct output *out, const struct function *function, struct unset_test *test)
{
    const struct instruction *it = test->before;
    test->stub = emit_stub(out, it->at, &test->check, 1);
    if (test->use.kind)
        buffer_add(&out->stubs, &test->use, sizeof test->use);
    output_begin(out, unset_test_follows_store(test) ? ROW_AFTER : ROW_UNSET_TEST, it->at);
    if (!check_is_of_register(&test->check) && test->check.size >= UNSET_WORD) {
        emit_save(out, function, it->live_flags ? PUSHED_FLAGS : PUSHED_NOTHING);
        struct address address = address_after_saving(out, test->check.address);
        address.offset +=
            test->check.size > UNSET_WORD && (!test->use.kind || test->use.bytes >> UNSET_WORD) ? 7 : 3;
        emit_on_memory(out, NARROW, OP_BYTE_WITH_CONSTANT, AS_COMPARE, address);
        EMIT(out, UNSET_MARK);
        emit_jump_to_stub(out, IF_EQUAL, test->stub);
        return;
    }
    unsigned scratch = emit_save_for(out, function, test);
    if (check_is_of_register(&test->check)) {
        emit_register_test(out, &test->check, scratch);
    } else {
        emit_on_memory(out, NARROW, OP_LOAD_BYTE, scratch, last_byte(out, test));
        emit_range_test(out, scratch);
    }
    test->jump = output_next_offset(out);
    emit_jump_to_stub(out, IF_BELOW, test->stub);
    test->end = output_here(out);
}

/* One byte in sixteen of a binary array is in the range. Few of those are in a word that ends as an unset one
 * does, or that ends in a guard. */
static void emit_test_of_word(struct output *out, unsigned scratch, struct address address)
{
    emit_on_memory(out, WIDE, OP_LEA, scratch, address);
    emit_byte_operation(out, AS_OR, scratch, UNSET_WORD - 1);
    emit_on_memory(out, NARROW, OP_LOAD_BYTE, scratch, based_on(scratch, 0));
    emit_byte_operation(out, AS_OR, scratch, UNSET_MARK ^ GUARD_BYTE);
    emit_byte_operation(out, AS_SUBTRACT, scratch, GUARD_BYTE);
    emit_byte_operation(out, AS_COMPARE, scratch, 1);
}

void unset_test_emit_shortcut(struct output *out, const struct function *function,
                              const struct unset_test *test)
{
    const struct check *check = &test->check;
    bool is_element = !is_like_member(check->address, function);
    /* Bit-fields often leave the high byte as it was filled, and a low one that matters must be unset too. */
    bool needs_low_byte = check->size == 2 && test->use.bytes & 1;
    if (check_is_of_register(check) || check->size >= UNSET_WORD || !(is_element || needs_low_byte))
        return;
    output_lead_here(out, test->jump);
    output_begin(out, ROW_SHORTCUT, function->end);
    unsigned scratch = emit_save_for(out, function, test);
    if (is_element) {
        emit_test_of_word(out, scratch, last_byte(out, test));
    } else {
        emit_on_memory(out, NARROW, OP_LOAD_BYTE, scratch, address_after_saving(out, check->address));
        emit_range_test(out, scratch);
    }
    emit_restore_and_jump(out, IF_NOT_BELOW, (struct destination){TO_CODE, test->end});
    emit_jump(out, ALWAYS, test->stub);
}
