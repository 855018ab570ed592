/* Questions about a finding or a frame, as docs/json.md describes them. All of them accept NULL, and take
 * a field of the wrong type for a missing one. */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* Empty, or 0, if it is missing. */
const char *string_at(const json_t *object, const char *key);
long long number_at(const json_t *object, const char *key);
long long whole_number(const json_t *number);
bool flag_at(const json_t *object, const char *key);
bool field_is(const json_t *object, const char *key, const char *string);

/* A number as the key of an object. */
struct number_key {
    char digits[24];
};
struct number_key key_of_number(long long number);

/* Adds to a set of strings, which starts as NULL. False if it was there already. */
bool set_add(json_t **set, const char *string);

/* A JSON string of any bytes. jansson refuses those that are not UTF-8, as in old sources and paths. */
json_t *repaired_string(const char *bytes);

bool finding_is(const json_t *finding, const char *kind);

/* The line that says most: its detail, or else its message. */
const char *finding_explanation(const json_t *finding);
/* A misuse of the heap, or a crash. */
bool finding_is_fault(const json_t *finding);

/* A direct or indirect leak, as opposed to a possible or a reachable one. */
bool finding_is_certain_leak(const json_t *finding);

/* `name` is one of these: found, allocated or freed. */
json_t *finding_stack(const json_t *finding, const char *name);
/* The frame of libc or libstdc++ that lies between that stack and its allocator or checked call, or NULL. */
json_t *finding_stack_call(const json_t *finding, const char *name);
enum { STACK_NAME_COUNT = 3 };
extern const char *const stack_names[STACK_NAME_COUNT];

/* The innermost frame of the user's own code, or else the innermost. */
json_t *stack_own_frame(const json_t *stack);
bool frame_is_own(const json_t *frame);

/* The caller frees these: "copy_name", "src/names.c:17" and "src/names.c:17 in copy_name". What is unknown is
 * module+0xoffset. */
char *frame_name(const json_t *frame);
char *frame_line(const json_t *frame);
char *frame_description(const json_t *frame);
/* Prints the last of these behind `before`, escaped. */
void frame_print(FILE *out, const char *before, const json_t *frame);

/* The ending of a noun that follows this count. */
static inline const char *plural(long long count)
{
    return count == 1 ? "" : "s";
}
