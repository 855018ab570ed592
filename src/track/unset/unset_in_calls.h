/* Unset values that are given to libc. Call these only under CHECK_UNINITIALISED. */
#pragma once

#include "track/call.h"

#include <stdbool.h>

/* All of these bytes are used. */
void unset_check_bytes(const char *call_name, const void *bytes, size_t length);

/* Likewise, by a call that only a terminator or a character that it seeks would have stopped. */
void unset_check_scanned(const char *call_name, const char *string, size_t length);

/* Up to its end, or to `most` bytes. */
void unset_check_text(const char *call_name, const char *string, size_t most);

/* The kernel answers a bad pointer with an error, so this may be one. Returns what unset_explains_overrun
 * does. */
bool unset_check_path(const char *call_name, const char *path);

/* Up to the first difference. */
void unset_check_comparison(const char *call_name, const void *a, const void *b, size_t most,
                            bool are_strings);

/* Up to the first byte that is no digit. */
void unset_check_digits(const char *call_name, const char *digits);

/* An argument. `use_id` tells its uses apart. */
void unset_check_value(const char *call_name, uint64_t value, size_t size, uint32_t use_id);
void unset_check_real(const char *call_name, double value);

/* For memory that a call copies or fills, by its first and last bytes. Only those could pass for part of an
 * unset stretch. */
void unset_note_written(void *to, size_t length, const uint8_t *first, const uint8_t *last);

/* For bytes that are known to be set, such as text or input. Once they have arrived, `from` is `to`. */
void unset_note_set(const void *to, const void *from, size_t length);

/* For a string that runs out of its packet. If the byte that should have ended it was never written, that is
 * the fault, and this raises it. */
bool unset_explains_overrun(const char *call_name, const char *string);

/* For a bad pointer that is being freed. If it was never written, that is the fault, and this raises it. */
bool unset_explains_pointer(uintptr_t pointer, struct call *call);
