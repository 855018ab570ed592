/* A short message with a descriptor, over a socket. These wait only if the socket does. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* A negative `file` stands for none, in both. */
bool sys_send_with_file(int socket, const void *message, size_t size, int file);
bool sys_receive_with_file(int socket, void *message, size_t size, int *file);
