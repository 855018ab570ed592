/* One request to a process's control socket. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct connection {
    int pid, socket;
    char *problem; /* why it failed, as a whole message */
    /* Asked twice a second while no answer comes. With NULL there is no limit, as a leak scan may take
     * long. */
    bool (*gives_up)(const struct connection *connection);
    long long waited_milliseconds;
};

/* Ends the command unless the word is one process id. */
int parse_pid(const char *word, const char *example);

/* Fill in `pid` first. Whatever the result, close it afterwards. */
bool connection_open(struct connection *connection);
void connection_close(struct connection *connection);

/* `file` is a descriptor to pass along, or -1. Returns the answer's control_status, or 0 with a problem. */
char connection_ask(struct connection *connection, const char *command, int file);

/* The answer's text. Returns 0 at its end, and with a problem. */
size_t connection_receive(struct connection *connection, char *bytes, size_t most);
