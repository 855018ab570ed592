/* The module that is being rewritten: its memory, its functions, and what is known of each byte of its
 * text. */
#pragma once

#include "base/protocols/rewritten.h"
#include "base/system/mapping.h"

#include <libelf.h>

enum mark {
    MARK_INSTRUCTION = 1 << 0, /* one begins here */
    MARK_ENTRY = 1 << 1,       /* code that is not in the copy may come here */
    MARK_TARGET = 1 << 2,      /* of a direct jump */
    MARK_LABEL = 1 << 3,       /* a table of addresses seems to hold it */
    MARK_FUNCTION = 1 << 4,
    MARK_CALLED = 1 << 5,
    MARK_TAKEN = 1 << 6, /* still runs in place, or holds a patch */
};

struct function {
    uint32_t start, end;
    uint32_t padded_end; /* the bytes up to here never run */
    uint32_t group; /* functions that jump into each other's middle are rewritten together or not at all */
    uint32_t copy;  /* 0 without one */
    uint32_t plt_entry; /* through which its own module calls it, or 0 */
    bool is_gap;        /* code that nothing describes */
    bool is_left;       /* as it is, since it was not understood */
    bool has_accesses;
    bool has_unchecked_accesses; /* although it is rewritten */
    bool has_indirect_jump, has_call, has_frame_pointer;
    bool uses_last_registers; /* r14 or r15, as only an optimiser does */
    bool is_unoptimised;      /* it keeps its variables in its frame */
    bool reaches_below_sp, copies_sp;
    bool has_parts;                           /* its group has other members */
    bool is_jumped_to;                        /* at its start */
    bool takes_flags, returns_flags;          /* against the ABI */
    uint8_t traced_arguments, read_arguments; /* a bit for each, as far as text_reads.c has asked */
};

/* Compilers use it only in a function that calls nothing. */
static inline bool function_may_use_red_zone(const struct function *function)
{
    return function->reaches_below_sp || (function->copies_sp && !function->has_call);
}

struct image {
    Elf *elf;
    uint8_t *memory; /* as the loader lays it out, with original addresses as offsets */
    uint32_t begin, end;
    uint32_t text, text_end;
    struct range constants;   /* read-only once they are relocated */
    uint32_t eh_frame_header; /* 0 without one */
    bool is_position_independent;
    bool checks_unset;
    bool reads_own_text; /* all of it */
    uint8_t *marks;      /* by original address */
    struct function *functions;
    size_t function_count;
    uint32_t *first_in_page; /* the function that each page of text begins in or behind */
};

/* False unless the file is an x86-64 module whose code can be rewritten. Close it either way. */
bool image_open(struct image *image, int file);
struct fingerprint image_key_in_file(const struct image *image, struct fingerprint seed);
void image_close(struct image *image);

static inline bool image_in_text(const struct image *image, int64_t address)
{
    return address >= image->text && address < image->text_end;
}

static inline unsigned image_marks(const struct image *image, int64_t address)
{
    return image_in_text(image, address) ? image->marks[address] : 0;
}

/* 0 outside its memory. */
uint64_t image_word_at(const struct image *image, int64_t address);

/* The bounds of its memory, for a struct reader. */
static inline struct range image_bounds(const struct image *image)
{
    return (struct range){(uintptr_t)image->memory + image->begin, (uintptr_t)image->memory + image->end};
}

#define EACH_FUNCTION(each, image)                                                                           \
    for (struct function *each = (image)->functions; each < (image)->functions + (image)->function_count;    \
         each++)

/* Once the list is complete, this makes the search below quick. */
void image_index_functions(struct image *image);

/* NULL if none holds the address. */
struct function *image_function_at(const struct image *image, int64_t address);

/* The member that stands for a function's group. */
struct function *image_leader(const struct image *image, struct function *function);
