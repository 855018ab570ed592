/* How sites, stacks and packets are named in text. */
#pragma once

#include "base/text/text.h"
#include "heap/record.h"
#include "report/finding.h"
#include "stack/frames.h"

/* "file line", with the file's base name; or "module+0xoffset 0". Always two words. */
void name_frame_as_site(const struct frame *site, struct text *out);
void name_site(const struct stack *stack, struct text *out);

/* An indented line for each frame, and one more if the stack was cut. */
void name_frames(const struct stack *stack, enum frame_choice choice, struct text *out);

/* A line for each module that a frame shows as module+0xoffset, once, for `ckalloc symbolize`. */
void name_unresolved_modules(const struct stack *stack, struct text *out);

/* The allocating stack, and the freeing one if there is one, each under its heading. */
void name_packet_history(const struct packet *packet, struct text *out);

/* "packet #212 (11 bytes)" */
void name_packet(const struct packet *packet, struct text *out);

/* "1 byte", "2 bytes" */
void name_count(uint64_t count, const char *noun, struct text *out);

/* "40 bytes in 2 packets" */
void name_amount(uint64_t bytes, uint64_t packets, struct text *out);

/* A line for what made stacks poorer than they should be, the first time that there is something. */
void name_stack_problems(struct text *out);

const char *allocator_name(enum allocator allocator);
const char *deallocator_name(enum family family);
const char *deallocator_for(enum allocator allocator);
const char *freeing_call_of(const struct packet *packet);
const char *leak_class_name(enum leak_class leak);
