#include "tcl/teardown.h"

#include "tcl/core.h"

#include <errno.h>
#include <sys/mman.h>

enum { CHUNK_WORDS = 8192 };

THREAD_LOCAL bool is_tearing_down;

/* The leak search reads a plain mapping as the program's memory. Full ones simply stay. */
static void keep(uintptr_t pointer)
{
    static THREAD_LOCAL uintptr_t *chunk;
    static THREAD_LOCAL size_t room;
    if (!room) {
        int saved_errno = errno;
        chunk = mmap(NULL, CHUNK_WORDS * sizeof *chunk, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
                     -1, 0);
        errno = saved_errno;
        if (chunk == MAP_FAILED)
            return;
        room = CHUNK_WORDS;
    }
    chunk[--room] = pointer;
}

COLD void teardown_keep_pointers_in(const void *block)
{
    const uintptr_t *words = block;
    ptrdiff_t count = ck_private_bytes_left((uintptr_t)block) / (ptrdiff_t)sizeof *words;
    for (ptrdiff_t i = 0; i < count; i++)
        if (ck_private_bytes_left(words[i]) >= 0)
            keep(words[i]);
}

INTERPOSE(void, own_exit, "Tcl_Exit", (int status))
{
    is_tearing_down = core_is_tracked();
    CORE_AS(own_exit, "Tcl_Exit")(status);
}

INTERPOSE(void, own_finalize, "Tcl_Finalize", (void))
{
    bool was_tearing_down = is_tearing_down;
    is_tearing_down = core_is_tracked();
    CORE_AS(own_finalize, "Tcl_Finalize")();
    is_tearing_down = was_tearing_down;
}
