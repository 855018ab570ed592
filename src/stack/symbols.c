#include "stack/symbols.h"

#include "base/containers/table.h"
#include "base/protocols/symbolizer_protocol.h"
#include "base/system/descriptor.h"
#include "base/system/lock.h"
#include "base/system/sys.h"
#include "base/text/own_code.h"
#include "base/text/text.h"
#include "stack/helper.h"

enum { TIMEOUT_MS = 10000, MOST_FAILURES = 3, MOST_ANSWER = SYMBOL_MOST_INLINED * SYMBOL_MOST_NAME * 16 };

static struct item_set cache;
static struct descriptor helper;
static char exchange_space[2048] SPARSE;
static struct text exchange;
static unsigned failures;
static const char *problem;
static bool problem_told;

static bool answer_is_whole(void)
{
    size_t length = exchange.length;
    return length && exchange.bytes[length - 1] == '\n' &&
           (length == 1 || exchange.bytes[length - 2] == '\n');
}

static bool ask_once(int socket, const struct module *module, uintptr_t offset, const char *question,
                     int64_t deadline)
{
    if (!exchange.capacity)
        exchange = TEXT_IN(exchange_space);
    text_clear(&exchange);
    text_format(&exchange, "%lx%s %s ", offset, question, module->build_id[0] ? module->build_id : "-");
    text_add_escaped(&exchange, module->path, KEEP_BLANKS);
    text_add_char(&exchange, '\n');
    if (!sys_send_all(socket, exchange.bytes, exchange.length, deadline))
        return false;
    text_clear(&exchange);
    while (!answer_is_whole()) {
        if (exchange.length > MOST_ANSWER || !text_reserve(&exchange, 512))
            return false;
        size_t got = sys_receive(socket, exchange.bytes + exchange.length,
                                 exchange.capacity - exchange.length - 1, deadline);
        if (!got)
            return false;
        exchange.length += got;
    }
    return true;
}

/* A helper that died is replaced a few times. One that is stuck or missing is given up at once. */
static bool ask(const struct module *module, uintptr_t offset, const char *question)
{
    const char *why = NULL;
    while (failures < MOST_FAILURES) {
        int socket = descriptor_get(&helper);
        if (socket < 0)
            socket = descriptor_keep(&helper, helper_start(SYMBOL_COMMAND, &why));
        int64_t deadline = sys_milliseconds() + TIMEOUT_MS;
        if (socket >= 0 && ask_once(socket, module, offset, question, deadline))
            return true;
        descriptor_close(&helper);
        bool stuck = sys_milliseconds() >= deadline;
        failures = socket < 0 || stuck ? MOST_FAILURES : failures + 1;
        if (socket >= 0)
            why = stuck ? "the symbolizer gave no answer in 10 s" : "the symbolizer ended without an answer";
    }
    if (why)
        store_relaxed(&problem, why);
    return false;
}

static const char *take_name(struct slice *line)
{
    struct slice field;
    slice_split(line, '\t', &field);
    char *name = field.length ? metadata_copy_string(field.bytes, field.length) : NULL;
    if (!name)
        return "";
    string_unescape(name);
    return name;
}

static struct location *parse_answer(uint64_t key, const struct module *module)
{
    struct slice rest = {exchange.bytes, exchange.length - 1};
    size_t count = 0;
    for (size_t i = 0; i < rest.length && count < SYMBOL_MOST_INLINED; i++)
        count += rest.bytes[i] == '\n';
    struct location *location = metadata_allocate(sizeof *location + count * sizeof(struct symbol));
    if (!location)
        return NULL;
    location->key = key;
    for (; location->count < count; location->count++) {
        struct symbol *symbol = &location->symbols[location->count];
        struct slice line;
        uint64_t number;
        slice_split(&rest, '\n', &line);
        symbol->function = take_name(&line);
        symbol->linkage_name = take_name(&line);
        symbol->file = take_name(&line);
        symbol->line = slice_take_number(&line, 10, &number) ? number : 0;
        symbol->is_users = !module->is_runtime && is_users_code(module->path, symbol->file, symbol->function);
    }
    return location;
}

const struct location *symbols_locate(const struct module *module, uintptr_t offset)
{
    /* The step is one to one, so equal keys mean equal addresses. */
    uint64_t key = hash_step(0, (uint64_t)module->id << 48 | offset);
    struct location *location = item_set_find(&cache, key, NULL, NULL);
    if (location)
        return location;
    lock_take(LOCK_SYMBOLS);
    location = item_set_find(&cache, key, NULL, NULL);
    if (!location && ask(module, offset, "") && (location = parse_answer(key, module)))
        item_set_add(&cache, location);
    lock_release(LOCK_SYMBOLS);
    return location;
}

const char *symbols_ask_name(const struct module *module, uintptr_t offset, const char *question)
{
    lock_take(LOCK_SYMBOLS);
    const struct location *answer = ask(module, offset, question) ? parse_answer(0, module) : NULL;
    lock_release(LOCK_SYMBOLS);
    return answer && answer->count ? answer->symbols[0].function : NULL;
}

void symbols_start_early(void)
{
    const char *why;
    lock_take(LOCK_SYMBOLS);
    if (failures < MOST_FAILURES && descriptor_get(&helper) < 0)
        descriptor_keep(&helper, helper_start(SYMBOL_COMMAND, &why));
    lock_release(LOCK_SYMBOLS);
}

const char *symbols_take_problem(void)
{
    const char *why = load_relaxed(&problem);
    return why && !__atomic_exchange_n(&problem_told, true, __ATOMIC_RELAXED) ? why : NULL;
}

void symbols_after_fork(void)
{
    descriptor_close(&helper);
    descriptor_forget_private(&helper);
}
