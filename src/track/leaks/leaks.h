/* Finding and reporting the packets that nothing points to. */
#pragma once

#include "track/call.h"
#include "track/leaks/leak_report.h"

enum leak_occasion { LEAKS_AT_EXIT, LEAKS_AT_SUDDEN_END, LEAKS_NOW };

/* Needs LOCK_COMMAND. The text goes to `answer` if given, else to the log. */
struct leak_total leaks_report(enum leak_occasion occasion, const struct call *call, struct text *answer);

/* The same search with no report. Returns why it is incomplete, or NULL. */
typedef void leak_visitor(const struct group *group, enum leak_class leak, void *context);
const char *leaks_visit(const struct call *call, leak_visitor *visit, void *context);

/* By memcheck's rules, and with all that is reachable. `more_roots` has all the caller's registers. */
const char *leaks_visit_as_memcheck(const struct call *call, struct range more_roots, leak_visitor *visit,
                                    void *context);

/* Call before the record of a packet says that it is a root. */
void leaks_expect_root_packets(void);

/* In a forked child, whose parent's other threads may have held the only pointers to what it inherits. */
void leaks_excuse_existing_packets(void);

/* What this code allocates is no leak of the program's: it is that of the allocator behind us. */
void leaks_excuse_code(struct range code);
