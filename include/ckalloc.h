/* ckalloc's optional C interface, for code that can be recompiled.
 *
 * With CK_MEM_DEBUG defined, link with -lckalloc: the macros pass their file and line to the tracker, and no
 * preload is needed. Without it no library is: the macros are libc's, and the ck_ calls do nothing. */
#ifndef CKALLOC_H
#define CKALLOC_H

#include <stddef.h>
#include <stdint.h>

#ifndef CK_MEM_DEBUG
#include <stdio.h>
#include <stdlib.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

struct ck_size_class {
    uint64_t block_size; /* guards included; 0 in the row for large packets */
    uint64_t free_blocks;
    uint64_t allocations;
    uint64_t frees;
    uint64_t requested_bytes; /* of its live packets */
    uint64_t locks;
    uint64_t waits;
};

#define CK_MOST_SIZE_CLASSES 128

/* Later releases only add members at the end. */
struct ck_memory_info {
    uint64_t total_mallocs;
    uint64_t total_frees;
    uint64_t current_packets;
    uint64_t current_bytes;
    uint64_t maximum_packets;
    uint64_t maximum_bytes;
    uint64_t size_class_count;
    struct ck_size_class size_classes[CK_MOST_SIZE_CLASSES];
};

#ifdef CK_MEM_DEBUG

#ifndef CK_API
#define CK_API extern
#endif

/* These stand behind the macros below. */
CK_API void *ck_alloc(size_t size, const char *file, int line);
CK_API void *ck_realloc(void *pointer, size_t size, const char *file, int line);
CK_API void *ck_attempt_alloc(size_t size, const char *file, int line);
CK_API void *ck_attempt_realloc(void *pointer, size_t size, const char *file, int line);
CK_API void ck_free(void *pointer, const char *file, int line);

/* Checks every packet. A report shows `file` and `line`, which may be any label. */
CK_API void ck_validate_all_memory(const char *file, int line);

/* The next three return 0, or -1 with errno set. */

/* Lists the live packets in a file, or on the log if `path` is NULL. */
CK_API int ck_dump_active_memory(const char *path);

/* `size` is sizeof *info. */
CK_API int ck_get_memory_info(struct ck_memory_info *info, size_t size);

/* Runs one `memory` command, such as "trace on", and answers on the log. */
CK_API int ck_memory(const char *command);

#else

static inline void *ck_attempt_realloc(void *pointer, size_t size, const char *file, int line)
{
    (void)file, (void)line;
    return realloc(pointer, size ? size : 1);
}

static inline void *ck_realloc(void *pointer, size_t size, const char *file, int line)
{
    void *result = ck_attempt_realloc(pointer, size, file, line);
    if (!result) {
        fprintf(stderr, "unable to alloc %zu bytes, %s line %d\n", size, file, line);
        abort();
    }
    return result;
}

static inline void *ck_attempt_alloc(size_t size, const char *file, int line)
{
    return ck_attempt_realloc(NULL, size, file, line);
}

static inline void *ck_alloc(size_t size, const char *file, int line)
{
    return ck_realloc(NULL, size, file, line);
}

static inline void ck_free(void *pointer, const char *file, int line)
{
    (void)file, (void)line;
    free(pointer);
}

static inline void ck_validate_all_memory(const char *file, int line)
{
    (void)file, (void)line;
}

static inline int ck_dump_active_memory(const char *path)
{
    (void)path;
    return 0;
}

/* All counters read 0. */
static inline int ck_get_memory_info(struct ck_memory_info *info, size_t size)
{
    while (size)
        ((unsigned char *)info)[--size] = 0;
    return 0;
}

static inline int ck_memory(const char *command)
{
    (void)command;
    return 0;
}

#endif

#ifdef __cplusplus
}
#endif

/* tcl.h has macros of these names, for Tcl's own allocator. */
#ifndef ckalloc
#define ckalloc(size) ck_alloc((size), __FILE__, __LINE__)
#define ckrealloc(pointer, size) ck_realloc((pointer), (size), __FILE__, __LINE__)
#define ckfree(pointer) ck_free((pointer), __FILE__, __LINE__)
#define attemptckalloc(size) ck_attempt_alloc((size), __FILE__, __LINE__)
#define attemptckrealloc(pointer, size) ck_attempt_realloc((pointer), (size), __FILE__, __LINE__)
#endif

#endif
