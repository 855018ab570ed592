#include "report/advice.h"

#include "base/options/options.h"
#include "base/system/process.h"
#include "report/command_line.h"
#include "report/names.h"

static void end_with_command(struct text *out)
{
    text_add(out, " -- ");
    command_line_add(out);
    text_add_char(out, '\n');
}

static void advise_find(const char *goal, struct text *out)
{
    if (options.experiment)
        return;
    text_format(out, "%s: ckalloc find", goal);
    end_with_command(out);
}

static void add_watch_names(const struct finding *finding, const struct packet *packet, struct text *out)
{
    const char *side = finding->kind == FOUND_LOW_GUARD ? ":low" : "";
    text_format(out, "; for this packet set CKALLOC_WATCH=%lu%s, or watch stack:" STACK_HASH_FORMAT "%s",
                (uint64_t)packet->seen.identity.number, side, stack_hash(allocating_stack_of(packet)), side);
}

static enum pages_mode side_for(const struct finding *finding)
{
    intptr_t offset = finding_bad_bytes(finding).offset;
    bool is_in_padding =
        finding->kind == FOUND_OUT_OF_BOUNDS && (size_t)offset < round_up(finding->damage.packet.size, 16);
    return offset < 0 ? PAGES_LOW : is_in_padding ? PAGES_EXACT : PAGES_HIGH;
}

/* An instruction is only caught in the act again with an option that puts its packet on pages. */
static void add_placement(const struct finding *finding, struct text *out)
{
    static const char sides[][8] = {[PAGES_HIGH] = "high", [PAGES_LOW] = "low", [PAGES_EXACT] = "exact"};
    const struct watch_target *watch = &options.watch;
    if (finding->unset.kind || (options.check_accesses && !options.pages)) {
        text_add(out, finding->unset.kind ? " --check-uninitialised" : " --check-accesses");
        return;
    }
    if (options.pages)
        text_format(out, " --pages=%s", sides[options.pages]);
    if (watch->number || watch->stack_hash) {
        text_format(out, watch->number ? " --watch=%lu" : " --watch=stack:" STACK_HASH_FORMAT,
                    watch->number | watch->stack_hash);
        text_add(out, watch->low ? ":low" : "");
    } else if (!options.pages && (finding->kind == FOUND_HIGH_GUARD || finding->kind == FOUND_LOW_GUARD)) {
        text_format(out, " --watch=stack:" STACK_HASH_FORMAT "%s",
                    stack_hash(allocating_stack_of(&finding->damage.packet)),
                    finding->kind == FOUND_LOW_GUARD ? ":low" : "");
    } else if (!options.pages) {
        text_format(out, " --pages=%s", sides[side_for(finding)]);
    }
}

static void advise_debugger(const struct finding *finding, struct text *out)
{
    text_add(out,
             finding->unset.kind ? "set the value before this use" : "the first stack is the guilty code");
    text_add(out, "; to stop there: ckalloc --gdb --on-error=break");
    text_add(out, finding->kind == FOUND_BAD_SIZE || finding->kind == FOUND_BAD_ALIGNMENT ? " --strict" : "");
    text_add(out, options.experiment ? " --unpool" : "");
    if (!finding->call || finding->unset.kind)
        add_placement(finding, out);
    end_with_command(out);
}

static void advise(const struct finding *finding, const struct packet *packet, struct text *out)
{
    enum family family = packet ? family_of(packet->seen.status.allocator) : FAMILY_MALLOC;
    if (finding->fill)
        advise_find("to find where that value was read", out);
    else if (finding->kind == FOUND_CRASH || (!finding->exact && !packet))
        advise_find("to look for a heap bug behind this", out);
    else if (!finding->exact)
        advise_find("to find the write itself", out);
    else if (finding->mismatch == MISMATCH_FAMILY)
        text_format(out, "release this packet with %s\n", deallocator_name(family));
    else if (finding->mismatch == MISMATCH_SIZE && family != FAMILY_MALLOC)
        text_add(out, "if it was deleted through a base class, give that class a virtual destructor\n");
    else if (finding->kind == FOUND_OVERLAP)
        text_add(out, "use memmove, which allows an overlap\n");
    else
        advise_debugger(finding, out);
}

void advice_for_finding(const struct finding *finding, struct text *out)
{
    if (finding->kind == FOUND_LEAK)
        return;
    const struct packet *packet = finding_packet(finding);
    /* No option stops where only a second fill has shown an unset byte to matter. */
    bool has_next_step =
        finding_is_fault(finding) && (finding->kind != FOUND_UNINITIALISED || finding->unset.kind);
    name_count(finding->allocations, "allocation", out);
    text_add(out, " so far in ");
    text_add_escaped(out, process_name(), KEEP_BLANKS);
    if (has_next_step && packet && !finding->exact && finding->kind != FOUND_CRASH)
        add_watch_names(finding, packet, out);
    text_add_char(out, '\n');
    if (has_next_step)
        advise(finding, packet, out);
}

void advice_for_abort(struct text *out)
{
    if (options.experiment)
        return;
    text_add_escaped(out, process_name(), KEEP_BLANKS);
    advise_find(" aborted, and no packet is damaged; if freed or unset memory may be involved", out);
}
