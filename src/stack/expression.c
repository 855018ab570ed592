#include "stack/expression.h"

enum operation {
    DEREF = 0x06,
    CONST1U = 0x08, /* unsigned and signed take turns, and the size doubles */
    CONST8S = 0x0f,
    CONSTU,
    CONSTS,
    DUP,
    DROP,
    OVER,
    SWAP = 0x16,
    AND = 0x1a,
    MINUS = 0x1c,
    MUL = 0x1e,
    OR = 0x21,
    PLUS,
    PLUS_UCONST,
    SHL,
    SHR,
    GE = 0x2a,
    LIT0 = 0x30,
    LIT31 = 0x4f,
    BREG0 = 0x70,
    BREG31 = 0x8f,
    BREGX = 0x92,
};

enum { MOST_VALUES = 8 };

struct values {
    uintptr_t items[MOST_VALUES];
    unsigned count;
    bool failed;
};

static void push(struct values *values, uintptr_t value)
{
    values->failed |= values->count == MOST_VALUES;
    if (!values->failed)
        values->items[values->count++] = value;
}

static uintptr_t pop(struct values *values)
{
    values->failed |= !values->count;
    return values->failed ? 0 : values->items[--values->count];
}

static uintptr_t combine(struct values *values, unsigned operation)
{
    uintptr_t second = pop(values);
    uintptr_t first = pop(values);
    switch (operation) {
    case OVER:
        push(values, first);
        __attribute__((fallthrough));
    case SWAP:
        push(values, second);
        return first;
    case AND:
        return first & second;
    case MINUS:
        return first - second;
    case MUL:
        return first * second;
    case OR:
        return first | second;
    case PLUS:
        return first + second;
    case SHL:
        return second < 64 ? first << second : 0;
    case SHR:
        return second < 64 ? first >> second : 0;
    case GE:
        return (intptr_t)first >= (intptr_t)second;
    default:
        values->failed = true;
        return 0;
    }
}

static void run(struct values *values, struct reader *code, const struct expression_source *source)
{
    unsigned operation = read_unsigned(code, 1);
    uintptr_t value = 0;
    switch (operation) {
    case LIT0 ... LIT31:
        value = operation - LIT0;
        break;
    case CONST1U ... CONST8S: {
        unsigned size = 1U << (operation - CONST1U) / 2;
        value = operation % 2 ? (uintptr_t)read_signed(code, size) : read_unsigned(code, size);
        break;
    }
    case CONSTU:
    case CONSTS:
        value = read_leb(code, operation == CONSTS);
        break;
    case BREG0 ... BREG31:
    case BREGX: {
        uint64_t number = operation == BREGX ? read_leb(code, false) : operation - BREG0;
        values->failed |= !source->read_register(source->context, number, &value);
        value += read_leb(code, true);
        break;
    }
    case DEREF:
        value = pop(values);
        values->failed = values->failed || !source->read_memory(source->context, value, &value);
        break;
    case PLUS_UCONST:
        value = pop(values) + read_leb(code, false);
        break;
    case DUP:
        value = pop(values);
        push(values, value);
        break;
    case DROP:
        pop(values);
        return;
    default:
        value = combine(values, operation);
    }
    push(values, value);
}

bool expression_evaluate(struct reader code, const struct expression_source *source, uintptr_t *result)
{
    struct values values = {0};
    while (code.at < code.end && !values.failed)
        run(&values, &code, source);
    *result = pop(&values);
    return !values.failed && !code.failed;
}
