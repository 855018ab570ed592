#include "base/system/process.h"
#include "report/delivery.h"
#include "report/json_report.h"
#include "report/text_report.h"
#include "support/harness.h"
#include "support/packets.h"
#include "support/stacks.h"

#include <signal.h>

enum { START = 0x7000, SIZE = 11 };

#define PACKET "packet #212 (11 bytes) "
#define CHANGED(where, offset)                                                                               \
    {                                                                                                        \
        .part = (where), .count = 1, .first = (offset), .last = (offset), .bytes = { {(offset), 0} }         \
    }
#define CALL(name, how, from, bytes)                                                                         \
    .exact = true, .call = (name), .access = (how), .address = START + (from), .length = (bytes)

static const struct example {
    struct finding finding;
    enum state state; /* STATE_UNUSED for no packet */
    const char *message, *detail, *later, *json;
} examples[] = {
    {{FOUND_HIGH_GUARD, .call = "free", .access = ACCESS_WRITE, .damage = CHANGED(DAMAGED_HIGH_GUARD, SIZE)},
     STATE_LIVE,
     "high guard failed at 7000, names.c 31",
     PACKET "was written 1 byte past its end",
     "set CKALLOC_WATCH=212, or watch stack:",
     "'offset':11,'length':1,'damage':[{'offset':11,'value':0}]"},
    {{FOUND_LOW_GUARD, .call = "free", .access = ACCESS_WRITE, .damage = CHANGED(DAMAGED_LOW_GUARD, -2)},
     STATE_LIVE,
     "low guard failed at 7000, names.c 31",
     PACKET "was written 2 bytes before its start",
     "CKALLOC_WATCH=212:low, ",
     "'offset':-2,'length':1"},
    {{FOUND_OUT_OF_BOUNDS, CALL("memcpy", ACCESS_READ, 4, 10)},
     STATE_LIVE,
     "out-of-bounds read at 7004, names.c 31",
     PACKET "was read 3 bytes past its end: memcpy touches 10 bytes from offset 4",
     "found by memcpy:\n",
     "'offset':11,'length':3"},
    {{FOUND_OUT_OF_BOUNDS, CALL("memset", ACCESS_WRITE, -4, 10)},
     STATE_LIVE,
     "out-of-bounds write at 6ffc, names.c 31",
     PACKET "was written 4 bytes before its start: memset touches 10 bytes from offset -4",
     "the guilty code",
     "'offset':-4,'length':4"},
    {{FOUND_OUT_OF_BOUNDS, CALL(NULL, ACCESS_UNKNOWN, 16, 0)},
     STATE_LIVE,
     "out-of-bounds access at 7010, names.c 31",
     PACKET "was accessed 6 bytes past its end, at offset 16",
     "found by the access itself:\n",
     "'exact':true,'address':'7010'"},
    {{FOUND_USE_AFTER_FREE, .call = "malloc", .access = ACCESS_WRITE, .damage = CHANGED(DAMAGED_FILL, 3)},
     STATE_FREED,
     "write after free at 7000, names.c 31",
     PACKET "was written at offset 3 after it was freed",
     "  freed byte 3 is 0x00\n",
     "'freed':[{'function':'forget','file':'src/names.c','line':40,"},
    {{FOUND_DOUBLE_FREE, .exact = true, .call = "free"},
     STATE_FREED,
     "double free at 7000, names.c 31",
     PACKET "was given to free, but had been freed already",
     "freed by free:\n  forget  src/names.c:40\nallocated by malloc:\n",
     "'freed':true"},
    {{FOUND_INVALID_FREE, CALL("free", ACCESS_UNKNOWN, 1, 0)},
     STATE_LIVE,
     "invalid free at 7001, names.c 31",
     "the pointer given to free is 1 byte inside packet #212 (11 bytes)",
     "allocated by",
     "'offset':1,"},
    {{FOUND_INVALID_FREE, CALL("realloc", ACCESS_UNKNOWN, 0, 0), .region = "a stack"},
     STATE_UNUSED,
     "invalid free at 7000, names.c 31",
     "the pointer given to realloc is not from the heap: it points into a stack",
     "names.c:52\n230 allocations so far in ",
     "'address':'7000','stacks':{'found':["},
    {{FOUND_MISMATCHED_FREE, .exact = true, .call = "delete", .mismatch = MISMATCH_FAMILY},
     STATE_LIVE,
     "mismatched free at 7000, names.c 31",
     PACKET "was allocated by malloc but given to delete",
     "release this packet with free\n",
     "'call':'delete'"},
    {{FOUND_MISMATCHED_FREE, .exact = true, .call = "free_sized", .mismatch = MISMATCH_SIZE, .claimed = 8},
     STATE_LIVE,
     "mismatched free at 7000, names.c 31",
     PACKET "was allocated by malloc but given to free_sized with size 8",
     "the guilty code",
     "'size':11"},
    {{FOUND_CRASH, .signal = SIGSEGV},
     STATE_UNUSED,
     "crash with SIGSEGV at 0, names.c 31",
     "the pointer is NULL",
     "found by the crash itself:\n  drop_name ",
     "'address':'0','signal':'SIGSEGV'"},
    {{FOUND_CRASH, .signal = SIGBUS, .fill = FILL_FREED},
     STATE_FREED,
     "crash with SIGBUS at 0, names.c 31",
     "a pointer was read from freed memory (fill 0xdb), probably from packet #212 (11 bytes)",
     "ckalloc find -- ",
     "'fill':'freed'"},
    {{FOUND_LEAK, .leak = LEAK_DIRECT, .bytes = 33, .packets = 3, .tag = "a\nb"},
     STATE_LIVE,
     "direct leak of 33 bytes in 3 packets, names.c 17",
     "nothing live points to " PACKET "and 2 more from this stack",
     "  its tag is a\\x0ab\nallocated by",
     "'leak':'direct','packets':3,'bytes':33"},
    {{FOUND_LEAK, .leak = LEAK_REACHABLE, .bytes = SIZE, .packets = 1},
     STATE_LIVE,
     "still reachable: 11 bytes in 1 packet, names.c 17",
     "the program still points to packet #212 (11 bytes)",
     "allocated by",
     "'stacks':{'allocated':["},
    {{FOUND_INJECTED_FAILURE, .call = "calloc", .bytes = UINT64_MAX, .cause = "LIMIT"},
     STATE_UNUSED,
     "injected failure of calloc, names.c 31",
     "the request for 18446744073709551615 bytes fails because of LIMIT",
     "found by calloc:\n",
     "'bytes':9223372036854775807,"},
};

static struct finding complete(const struct example *example)
{
    static struct slab any_slab;
    struct finding finding = example->finding;
    finding.allocations = 230;
    if (finding.kind != FOUND_LEAK)
        finding.found = STACK(FRAME("drop_name", "src/names.c", 31), FRAME("main", "src/names.c", 52));
    union status status = {
        .state = example->state,
        .allocating_stack = STACK(FRAME("copy_name", "src/names.c", 17) FRAME("main", "src/names.c", 48))->id,
        .freeing_stack = STACK(FRAME("forget", "src/names.c", 40))->id};
    if (example->state != STATE_UNUSED)
        finding.damage.packet = (struct packet){.slab = &any_slab,
                                                .seen = {{.number = 212}, status},
                                                .start = START,
                                                .size = SIZE,
                                                .guarded = {START - 8, START + 24}};
    return finding;
}

static const char *as_text(const struct finding *finding)
{
    struct text text = {0};
    text_report(finding, false, &text);
    return text_string(&text);
}

/* Single quotes keep the expectations readable. */
static const char *single_quoted(struct text *json)
{
    for (size_t i = 0; i < json->length; i++)
        if (json->bytes[i] == '"')
            json->bytes[i] = '\'';
    return text_string(json);
}

static const char *after_json_value(const char *at)
{
    if (*at == '"') {
        for (at++; *at != '"'; at += *at == '\\' ? 2 : 1)
            EXPECT((unsigned char)*at >= ' ');
        return at + 1;
    }
    if (*at != '{' && *at != '[') {
        size_t length = strspn(at, "-0123456789truefals");
        EXPECT_THAT(length, "no value at %.100s", at);
        return at + length;
    }
    char closer = *at == '{' ? '}' : ']';
    if (at[1] == closer)
        return at + 2;
    do {
        if (closer == '}') {
            EXPECT(at[1] == '"');
            at = after_json_value(at + 1);
            EXPECT(*at == ':');
        }
        at = after_json_value(at + 1);
    } while (*at == ',');
    EXPECT_THAT(*at == closer, "no %c at %.100s", closer, at);
    return at + 1;
}

static void assert_one_json_line(struct text *json)
{
    const char *rest = after_json_value(text_string(json));
    ck_assert_str_eq(rest, "\n");
}

TEST_EACH(the_first_two_lines_say_what_happened, examples)
{
    struct finding finding = complete(&examples[_i]);
    struct text opening = {0};
    text_format(&opening, "%s\n%s\n", examples[_i].message, examples[_i].detail);
    const char *text = as_text(&finding);
    ck_assert_msg(!strncmp(text, opening.bytes, opening.length), "the report is:\n%s", text);
    assert_contains(text, examples[_i].later);
}

TEST_EACH(json_says_the_same_on_one_line, examples)
{
    static const char *const kinds[] = {"high-guard",  "low-guard",       "out-of-bounds",   "use-after-free",
                                        "double-free", "invalid-free",    "mismatched-free", "crash",
                                        "leak",        "injected-failure"};
    struct finding finding = complete(&examples[_i]);
    struct text json = {0}, expected = {0};
    json_report(&finding, &json);
    assert_one_json_line(&json);
    text_format(&expected, "{'schema':1,'pid':%d,'kind':'%s','program':'%s','message':'%s','detail':'%s',",
                process_pid(), kinds[finding.kind], process_name(), examples[_i].message,
                examples[_i].detail);
    assert_contains(single_quoted(&json), text_string(&expected));
    assert_contains(json.bytes, examples[_i].json);
}

TEST(a_guard_report_shows_bytes_then_stacks_then_the_count)
{
    struct finding finding = complete(&examples[0]);
    assert_contains(as_text(&finding), "past its end\n"
                                       "  high guard byte 0 is 0x00\n"
                                       "found by free:\n"
                                       "  drop_name  src/names.c:31\n"
                                       "  main       src/names.c:52\n"
                                       "allocated by malloc:\n"
                                       "  copy_name  src/names.c:17\n"
                                       "  main       src/names.c:48\n"
                                       "230 allocations so far in ");
    struct text coloured = {0};
    text_report(&finding, true, &coloured);
    assert_contains(text_string(&coloured), "\033[1;31mhigh guard failed at 7000, names.c 31\033[0m\n");
    ck_assert_ptr_null(strchr(as_text(&finding), '\033'));
}

TEST(the_site_is_the_users_and_the_library_call_is_named)
{
    struct finding finding = complete(&examples[2]);
    finding.found = STACK(IN_LIBC FRAME("fclose", "", 0),
                          FRAME("std::swap<int>(int&, int&)", "/usr/include/c++/12/move.h", 9),
                          FRAME("main", "src/names.c", 52));
    assert_contains(as_text(&finding), "out-of-bounds read at 7004, names.c 52\n");
    assert_contains(as_text(&finding), ", via std::swap<");
}

TEST(a_long_run_becomes_a_short_dump)
{
    heap_start(100, 8);
    struct packet packet = small_packet(SIZE);
    scribble(&packet, -1, 1);
    scribble(&packet, -90, 88);
    struct finding finding = {FOUND_LOW_GUARD, .call = "free", .found = STACK("")};
    ck_assert(damage_explain(&packet, &finding.damage));
    assert_contains(as_text(&finding), "  low guard byte -1 is 0x78\n  low guard bytes -3 to -18 are 78 78 ");
    assert_contains(as_text(&finding), "78\n  and 25 more\n");
}

TEST(odd_names_break_neither_lines_nor_json)
{
    struct finding finding = complete(&examples[0]);
    finding.found = STACK(FRAME("a\\x0a\"[", "\xff b\\x5c.c", 1), "");
    assert_contains(as_text(&finding), "\n  a\\x0a\"[  \xff b\\x5c.c:1\n  ?        " PLUGIN_NAME "+0x");
    struct text json = {0};
    json_report(&finding, &json);
    assert_one_json_line(&json);
    ck_assert_ptr_null(strchr(json.bytes, '\xff'));
}

TEST(a_fault_is_new_until_seen_from_the_same_stacks)
{
    struct finding finding = complete(&examples[0]);
    ck_assert(finding_is_new(&finding));
    finding.damage.packet.seen.identity.number++;
    ck_assert(!finding_is_new(&finding));
    finding.kind = FOUND_LOW_GUARD;
    ck_assert(finding_is_new(&finding));
    finding.found = STACK("");
    ck_assert(finding_is_new(&finding));
}

TEST(a_report_goes_to_the_answer_or_the_log_and_always_to_json)
{
    set_option("log", "log");
    set_option("json", "json");
    struct finding fault = complete(&examples[0]), other = complete(&examples[1]);
    struct text answer = {0};
    finding_report(&fault, NULL);
    finding_report(&other, &answer);
    assert_text(&answer, as_text(&other));
    assert_contains(read_file("log"), "== high guard failed");
    ck_assert_ptr_null(strstr(read_file("log"), "low guard"));
    assert_contains(read_file("json"), "\"high-guard\"");
    assert_contains(read_file("json"), "}\n{\"schema\"");
}

TEST(the_summary_folds_the_smallest_groups_into_one)
{
    static struct group groups[203];
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        groups[i] = (struct group){.bytes = 10, .packets = 1};
    struct summary summary = {.totals = {1, 2, 3, 4, 5, 6},
                              .faults = 7,
                              .live = groups,
                              .live_count = COUNT_OF(groups),
                              .timeline = (struct moment[]){{1, 8}, {2, 0}},
                              .timeline_count = 2};
    struct text json = {0};
    json_summary(&summary, &json);
    assert_one_json_line(&json);
    assert_contains(single_quoted(&json), "'total_mallocs':1,'total_frees':2,'current_packets':3,"
                                          "'current_bytes':4,'maximum_packets':5,'maximum_bytes':6,");
    assert_contains(json.bytes, "{'bytes':30,'packets':3,'stack':[]}],'timeline':[[1,8],[2,0]]}");
}
