/* What libckalloc-tcl.so needs of this library. The two are built and installed together, so none of this is
 * a stable interface. */
#pragma once

#include "base/compiler.h"
#include "base/protocols/control_protocol.h"
#include "base/system/arch.h"
#include "control/command_form.h"

/* A module with this function is Tcl. libckalloc-tcl.so must never define it. */
#define TCL_IDENTIFYING_FUNCTION "Tcl_GetVersion"

/* A call of one of Tcl's functions, as a report would name it. */
struct tcl_call {
    const char *name;
    const struct registers *caller;
    const char *file; /* with `line`, the site according to the program's source; or NULL */
    int line;
};

/* Call when Tcl is first used, with the path of its module, which then stays loaded. `obstacle` says why its
 * allocator cannot be replaced, or is NULL. True if Tcl's allocations are to come here; if not, call nothing
 * below. */
EXPORT bool ck_private_adopt_tcl(const char *path, const char *obstacle);

/* Packets of Tcl's family. Size 0 gives a live one, and NULL means that memory ran out. */
EXPORT void *ck_private_allocate(size_t size, const struct tcl_call *call);
EXPORT void *ck_private_resize(void *pointer, size_t size, const struct tcl_call *call);
EXPORT void ck_private_release(void *pointer, const struct tcl_call *call);

/* From `address` to the end of the live packet that it points into; -1 if there is none. */
EXPORT ptrdiff_t ck_private_bytes_left(uintptr_t address);

EXPORT void ck_private_validate(const struct tcl_call *call);

/* As command_form_at. */
EXPORT bool ck_private_command_form(size_t index, struct command_form *form);

/* Runs a `memory` command, and hands `receive` the answer once no lock is held. */
typedef void answer_receiver(void *context, const char *answer, size_t length);
EXPORT enum control_status ck_private_command(const char *const *words, size_t count,
                                              const struct tcl_call *call, answer_receiver *receive,
                                              void *context);

/* The Tcl preload defines this one. It is told of each module that starts, by an address in its code. */
EXPORT void ck_private_tcl_sees_module(uintptr_t code);

/* For this library's own start, before it prints anything. Tcl's `exec` fails when a child writes to stderr,
 * so a program that has only inherited the Tcl preload keeps quiet until it uses Tcl. */
void for_tcl_keep_quiet_until_used(void);
