/* What /proc says of another process. Reading it never makes that process wait. */
#pragma once

struct process_facts {
    int pid, parent;
    char state;                 /* the letter that ps shows; 0 if there is no such process */
    long long threads, started; /* the latter tells it from a later process with its pid */
    long long resident_bytes;
};

struct process_facts process_facts_of(int pid);
