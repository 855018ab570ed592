/* At a gate, the programs that this one starts get the preload and its options, whatever environment they are
 * given. All but the first two may be called in a child of vfork. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Call before main, as daemons overwrite their environment for ps. */
void inheritance_start(void);

/* The program that this process goes on as will end with EXIT_CODE. */
void inheritance_note_failure(void);

/* 0 if `variables` need nothing. Otherwise the second makes new ones, in so many bytes. */
size_t inheritance_room(char *const *variables);
char **inheritance_add(char *const *variables, void *room);

/* For system and popen, which take no environment but the program's own. True if the caller must put that
 * back. It stays, with a gap reported, if other threads may be reading it. */
bool inheritance_replace_environ(char **variables, const char *call_name);

/* False, with a gap reported, if the program at this path is out of reach. `path` may be NULL. */
bool inheritance_reaches(const char *path);

/* Valid until the calling function returns. */
#define WITH_INHERITANCE(variables)                                                                          \
    ({                                                                                                       \
        size_t room_ = inheritance_room(variables);                                                          \
        room_ ? inheritance_add(variables, __builtin_alloca(room_)) : (variables);                           \
    })
