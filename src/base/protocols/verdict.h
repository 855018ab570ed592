/* The one decision behind every gate: `run --exit-code`, `find`, `report` and ckalloc-valgrind. */
#pragma once

#include <stdint.h>

/* All zeroes is what is known of a run before any process has spoken. */
struct evidence {
    uint64_t findings; /* faults and leaks that count at this gate */
    uint64_t finished; /* processes that made their last check */
    uint64_t gaps;     /* named causes of something not being checked */
};

enum gate_verdict { VERDICT_NOT_CHECKED, VERDICT_CLEAN, VERDICT_FAULTY };

static inline enum gate_verdict verdict_of(struct evidence evidence)
{
    if (evidence.findings)
        return VERDICT_FAULTY;
    return evidence.finished && !evidence.gaps ? VERDICT_CLEAN : VERDICT_NOT_CHECKED;
}

/* The kind of the JSON line that names a gap, and how its text begins. */
#define GAP_KIND "not-checked"
#define GAP_OPENING "not checked: "

/* The gap that every process starts with. */
#define GAP_NO_SUMMARY "no-summary"
#define GAP_NO_SUMMARY_MESSAGE                                                                               \
    "no last check: the process was killed, left by a raw system call, or still runs"

/* Begins a line on code whose accesses have no tests. That is no gap: guards and pages still cover it. */
#define NOT_REWRITTEN_OPENING "accesses are not checked in "
#define UNANSWERED_OPENING "client requests that got only their default value: "
