/* Finding and reporting the packets that nothing points to. */
#pragma once

#include "base/text/text.h"
#include "report/finding.h"
#include "report/summary.h"
#include "track/call.h"

enum leak_occasion { LEAKS_AT_EXIT, LEAKS_AT_SUDDEN_END, LEAKS_NOW };

/* Of the certain leaks that no suppression covers. */
struct leak_total {
    uint64_t bytes, packets;
    bool any_reported, is_complete;
};

/* Whether any packet may be a root by its record. */
extern INTERNAL bool leaks_have_roots;

/* Needs LOCK_COMMAND. The text goes to `answer` if given, else to the log. */
struct leak_total leaks_report(enum leak_occasion occasion, const struct call *call, struct text *answer);

/* The same search with no report. Returns why it is incomplete, or NULL. */
typedef void leak_visitor(const struct group *group, enum leak_class leak, void *context);
const char *leaks_visit(const struct call *call, leak_visitor *visit, void *context);

/* By memcheck's rules, and with all that is reachable. `more_roots` has all the caller's registers. */
const char *leaks_visit_as_memcheck(const struct call *call, struct range more_roots, leak_visitor *visit,
                                    void *context);

/* In a forked child: the threads that did not come along may have held the only pointers to what it inherits.
 */
void leaks_excuse_existing_packets(void);

/* What this code allocates is no leak of the program's: it is that of the allocator behind us. */
void leaks_excuse_code(struct range code);
