#include "report/unanswered_requests.h"

#include "base/compiler.h"
#include "base/protocols/verdict.h"

enum { MOST_NAMED = 64 };

static uintptr_t codes[MOST_NAMED];

void unanswered_request_note(uintptr_t code)
{
    for (size_t i = 0; i < MOST_NAMED; i++) {
        uintptr_t found = load_relaxed(&codes[i]);
        if ((!found && __atomic_compare_exchange_n(&codes[i], &found, code, false, __ATOMIC_RELAXED,
                                                   __ATOMIC_RELAXED)) ||
            found == code)
            return;
    }
}

static void add_name(uintptr_t code, struct text *out)
{
    static const struct {
        uint32_t first, count;
        char name[24];
    } names[] = {
        {0x1002, 1, "DISCARD_TRANSLATIONS"}, {0x1101, 4, "NON_SIMD_CALL"},    {0x1202, 1, "MONITOR_COMMAND"},
        {0x1203, 1, "CLO_CHANGE"},           {0x1501, 1, "STACK_REGISTER"},   {0x1502, 1, "STACK_DEREGISTER"},
        {0x1503, 1, "STACK_CHANGE"},         {0x1701, 1, "MAP_IP_TO_SRCLOC"}, {0x4d430003, 1, "DISCARD"},
        {0x4d430008, 1, "GET_VBITS"},        {0x4d430009, 1, "SET_VBITS"},    {0x4d43000a, 1, "CREATE_BLOCK"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (code - names[i].first < names[i].count) {
            text_format(out, names[i].count > 1 ? "VALGRIND_%s%lu" : "VALGRIND_%s", names[i].name,
                        code - names[i].first);
            return;
        }
    }
    text_format(out, "0x%lx", code);
}

static void add_list(const char *opening, const char *between, const char *closing, struct text *out)
{
    size_t count = 0;
    for (; count < MOST_NAMED && load_relaxed(&codes[count]); count++) {
        text_add(out, count ? between : opening);
        add_name(codes[count], out);
    }
    text_add(out, count ? closing : "");
}

void unanswered_requests_add_text(struct text *out)
{
    add_list(UNANSWERED_OPENING, ", ", "\n", out);
}

void unanswered_requests_add_json(struct text *out)
{
    add_list(",\"unanswered_requests\":[\"", "\",\"", "\"]", out);
}
