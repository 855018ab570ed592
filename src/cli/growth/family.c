#include "cli/growth/family.h"

#include "cli/common/messages.h"
#include "cli/common/xalloc.h"
#include "cli/findings/finding_fields.h"

#include <dirent.h>
#include <stdlib.h>
#include <unistd.h>

/* A new process may not listen yet, and an old one no longer. Neither is worth a word. */
enum { SILENCES_TOLD_AT = 3, MOST_WARNINGS = 5 };

static bool is_alive(const struct process_facts *facts)
{
    /* A process whose main thread has ended looks like a zombie. */
    return facts->state && facts->state != 'X' && (facts->state != 'Z' || facts->threads > 1);
}

static bool still_lives(const struct process_facts *before)
{
    struct process_facts now = process_facts_of(before->pid);
    return is_alive(&now) && now.started == before->started;
}

bool family_head_lives(const struct family *family)
{
    return still_lives(&family->head);
}

static struct process_facts *all_processes(size_t *count)
{
    struct process_facts *all = NULL;
    DIR *folder = opendir("/proc");
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        int pid = (int)strtol(entry->d_name, NULL, 10);
        if (pid > 0 && pid != getpid()) {
            all = with_room(all, *count, sizeof *all);
            all[(*count)++] = process_facts_of(pid);
        }
    }
    if (folder)
        closedir(folder);
    return all;
}

/* Moves over what `before` knew of the process. */
static void add_member(struct family *family, const struct process_facts *facts, struct family *before)
{
    family->members = with_room(family->members, family->count, sizeof *family->members);
    struct member *member = &family->members[family->count++];
    *member = (struct member){0};
    for (struct member *known = before->members; known && known < before->members + before->count; known++) {
        if (known->facts.pid == facts->pid && known->facts.started == facts->started) {
            *member = *known;
            *known = (struct member){0};
        }
    }
    member->facts = *facts;
}

static void find_members(struct family *family)
{
    struct family before = *family;
    family->members = NULL;
    family->count = 0;
    size_t count = 0;
    struct process_facts *all = all_processes(&count);
    struct process_facts head = process_facts_of(family->head.pid);
    if (is_alive(&head) && head.started == family->head.started)
        add_member(family, &head, &before);
    for (size_t parent = 0; parent < family->count; parent++)
        for (size_t i = 0; i < count; i++)
            if (all[i].parent == family->members[parent].facts.pid && all[i].pid != head.pid &&
                is_alive(&all[i]))
                add_member(family, &all[i], &before);
    free(all);
    for (size_t i = 0; i < before.count; i++) {
        family->has_changed |= before.members[i].census.heading != NULL;
        census_release(&before.members[i].census);
    }
    free(before.members);
}

static void note_problem(struct family *family, const char *problem)
{
    if (!family->problem && *problem)
        family->problem = formatted("%s", problem);
}

static void note_silence(struct family *family, struct member *member, const char *problem)
{
    static unsigned warnings;
    if (!still_lives(&member->facts))
        return;
    if (member->census.heading || !family->has_answered)
        note_problem(family, problem);
    if (family->has_answered && ++member->silences == SILENCES_TOLD_AT && warnings++ < MOST_WARNINGS)
        say("warning: %s; %s", problem,
            member->census.heading ? "its last sample stands in" : "it is left out");
}

static void ask_member(struct family *family, struct member *member, bool with_scan)
{
    bool is_known = member->census.heading;
    long long frees = number_at(member->census.heading, "frees");
    struct connection connection = {.pid = member->facts.pid, .gives_up = family->gives_up};
    if (census_take(&connection, with_scan, &member->census)) {
        long long more_frees = number_at(member->census.heading, "frees") - frees;
        family->frees += is_known && more_frees > 0 ? more_frees : 0;
        family->has_changed |= !is_known && family->has_answered;
        family->answers++;
        member->silences = 0;
        member->facts.resident_bytes = process_facts_of(member->facts.pid).resident_bytes;
        note_problem(family, string_at(member->census.heading, "problem"));
    } else {
        note_silence(family, member, connection.problem);
    }
    connection_close(&connection);
}

void family_ask(struct family *family, bool with_scan)
{
    free(family->problem);
    family->problem = NULL;
    family->answers = 0;
    family->has_changed = false;
    find_members(family);
    for (size_t i = 0; i < family->count; i++)
        ask_member(family, &family->members[i], with_scan);
    family->has_answered |= family->answers > 0;
}
