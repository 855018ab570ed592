/* Traps that see reads. One page of the packet is inaccessible, and each instruction that meets it is
 * judged and then let through. The page's protection is all the state that a packet's trap has. */
#pragma once

#include "heap/packet.h"
#include "track/call.h"
#include "track/experiment/board.h"

/* For a packet that realloc is about to move: whether it has a trap, and its byte is still unset. */
bool read_trap_goes_on(const struct plan *plan, const struct packet *packet);

/* These do the work of the hooks in experiment.h. */
void read_trap_arm(const struct board_view *view, const struct packet *packet);
bool read_trap_on_fault(const struct board_view *view, uintptr_t address, ucontext_t *context);
bool read_trap_lift(const struct board_view *view, const void *pointer, size_t length, struct call *reader);
void read_trap_lower(const struct board_view *view, const void *pointer);
