/* The calls by which a program gives up rights. Our files are opened first, and its seccomp filters noted. */
#pragma once

/* As syscall, for capset, prctl and seccomp. */
long confinement_system_call(long number, const long argument[6]);
