#include "base/system/process.h"
#include "report/listing.h"
#include "report/trace.h"
#include "stack/module.h"
#include "support/harness.h"
#include "support/stacks.h"

static struct packet packet_from(const struct stack *stack)
{
    union status status = {.state = STATE_LIVE, .allocator = BY_CALLOC, .allocating_stack = stack->id};
    return (struct packet){.seen = {{.number = 212}, status}, .start = 0xabc0, .size = 98};
}

static struct packet parser_packet(void)
{
    return packet_from(STACK(FRAME("parse", "src/my parser.c", 1406), FRAME("main", "main.c", 5)));
}

TEST(a_trace_line_has_five_fields_or_eight)
{
    set_option("log", "log");
    struct packet packet = parser_packet();
    trace_line("ckalloc", &packet, depot_stack(packet.seen.status.allocating_stack), 7);
    set_option("trace", "full");
    trace_line("ckfree", &packet, STACK(FRAME("drop", "/a/b.c", 3)), 7);
    struct text expected = {0};
    text_format(&expected, "ckalloc abc0 98 my\\x20parser.c 1406\nckfree abc0 98 b.c 3 #212 %d 7\n",
                process_pid());
    assert_text(&expected, read_file("log"));
}

TEST(without_the_symbolizer_a_site_is_an_offset_and_the_reason_is_told_once)
{
    set_option("log", "log");
    symbolizer.missing = true;
    struct packet packet = parser_packet();
    const struct stack *stack = STACK("");
    trace_line("ckalloc", &packet, stack, 7);
    trace_line("ckfree", &packet, depot_stack(0), 7);
    struct text expected = {0};
    text_format(&expected,
                "ckalloc abc0 98 " PLUGIN_NAME "+0x%lx 0\n"
                "==%d== no file and line: the symbolizer is missing\n"
                "ckfree abc0 98 ?+0x0 0\n",
                stack->pcs[0] - 1 - stack_module_of(stack, 0)->bias, process_pid());
    assert_text(&expected, read_file("log"));
}

TEST(the_totals_have_the_columns_of_tcl)
{
    struct text text = {0};
    listing_totals(&(struct totals){1, 2, 3, 4, 5, 123456789012}, &text);
    assert_text(&text, "total mallocs                      1\n"
                       "total frees                        2\n"
                       "current packets allocated          3\n"
                       "current bytes allocated            4\n"
                       "maximum packets allocated          5\n"
                       "maximum bytes allocated   123456789012\n");
}

TEST(a_live_packet_is_listed_from_its_first_byte_to_its_last)
{
    struct packet packet = parser_packet();
    struct text text = {0};
    listing_live_packet(&packet, "test 1\n", false, &text);
    listing_live_packet(&packet, NULL, true, &text);
    assert_text(&text, "abc0 - ac21  98 @ my\\x20parser.c 1406 test 1\\x0a\n"
                       "abc0 - ac21  98 @ my\\x20parser.c 1406\n"
                       "  packet #212, allocated by calloc:\n"
                       "  parse  src/my parser.c:1406\n"
                       "  main   main.c:5\n");
}

TEST(a_group_gives_its_amount_and_stack)
{
    struct text text = {0};
    listing_group(&(struct group){196, 2, packet_from(STACK(FRAME("f", "a.c", 1)))}, &text);
    assert_text(&text, "196 bytes in 2 packets, a.c 1\n  f  a.c:1\n");
}

TEST(the_details_of_a_freed_packet_name_what_freed_it)
{
    struct packet packet = parser_packet();
    packet.seen.status.state = STATE_FREED;
    packet.seen.status.freed_by_realloc = true;
    packet.seen.status.freeing_stack = STACK(FRAME("grow", "a.c", 9))->id;
    struct text text = {0};
    listing_packet_details(&packet, packet.start - 2, NULL, &text);
    assert_contains(text_string(&text), "abbe is at offset -2 of freed packet #212 (98 bytes) from stack:");
    assert_contains(text_string(&text), "freed by realloc:\n  grow  a.c:9\nallocated by calloc:\n");
}
