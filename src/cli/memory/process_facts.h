/* What /proc says of another process. Reading it never makes that process wait. */
#pragma once

#include <stdbool.h>

struct process_facts {
    int pid, parent;
    char state;                 /* the letter that ps shows; 0 if there is no such process */
    bool is_exiting;            /* from before it lets go of its descriptors */
    long long threads, started; /* the latter tells it from a later process with its pid */
    long long resident_bytes;
};

struct process_facts process_facts_of(int pid);
