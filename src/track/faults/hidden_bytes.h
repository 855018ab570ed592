/* What a stray write has put into a guard or a freed packet. It is kept aside, and the guard byte put back,
 * so that the next stray access is noticed too. That one is shown the bytes, and finds what it would
 * natively. Bytes that the program has closed are shown and hidden here too. */
#pragma once

#include "base/system/mapping.h"
#include "track/closed/closed_bytes.h"

extern INTERNAL THREAD_LOCAL unsigned shown_range_count;

/* Whether this thread has bytes to hide again. */
static inline bool hidden_bytes_are_shown(void)
{
    return unlikely(shown_range_count);
}

/* Set while an access is judged, as the library's own checked calls would hide them early. */
extern INTERNAL THREAD_LOCAL bool hidden_bytes_stay_shown;

/* For one access. Hide them again right after it. */
void hidden_bytes_show(struct range range, bool is_written);
void hidden_bytes_hide(void);

extern INTERNAL bool hidden_bytes_exist;

/* Around a checked call. One that reads a string may go on behind what was asked for. */
static inline void hidden_bytes_show_behind(const void *pointer)
{
    if (unlikely(hidden_bytes_exist | closed_bytes_exist))
        hidden_bytes_show((struct range){(uintptr_t)pointer, UINTPTR_MAX}, false);
}

static inline void hidden_bytes_hide_if_shown(void *unused)
{
    (void)unused;
    if (hidden_bytes_are_shown())
        hidden_bytes_hide();
}

#define HIDES_BYTES_ON_RETURN __attribute__((cleanup(hidden_bytes_hide_if_shown), unused)) char hides_bytes_
