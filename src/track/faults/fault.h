/* Reporting a fault, and then doing what ON_ERROR says. Hold no lock when calling these. */
#pragma once

#include "report/delivery.h"
#include "track/call.h"

/* Fills in the call, its stack, the allocation count and the packet's tag. */
void fault_describe_call(struct finding *finding, struct call *call);

enum fault_news { FAULT_NEW, FAULT_REPEATED, FAULT_SUPPRESSED };

/* Reports and counts a fault that is new. A suppressed one must not end the process. */
enum fault_news fault_report(struct finding *finding, struct call *call);

/* How many this thread has reported. */
uint64_t fault_count_of_thread(void);

/* How many all threads have met, repeated ones included. */
uint64_t faults_met(void);

/* As fault_report, and then aborts, exits, breaks or returns. */
enum fault_news fault_raise(struct finding *finding, struct call *call);

/* Ends the process if ON_ERROR says so. */
void fault_end_if_fatal(void);

/* For a packet whose guards or fill have failed a check. */
void fault_for_damage(const struct packet *packet, struct call *call);
void fault_describe_damage(struct finding *finding);

/* A read past a guard that was overwritten follows from that write, so the finding becomes the damage. */
void fault_prefer_damage(struct finding *finding);

/* Raises SIGINT in this thread, blocked or not. */
void fault_enter_debugger(void);

/* From now on, the program's buffered output is flushed before a fault ends it. */
void fault_note_exit(void);

/* For a process that is about to end, the second frees descriptors to check and report with, and the memory
 * that the first has set aside. */
void fault_reserve_room(void);
void fault_make_room(void);
