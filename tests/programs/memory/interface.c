/* Uses all of ckalloc.h, in the common part of strict C99 and C++. The argument chooses what to do. */
#include <ckalloc.h>

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : (printf("line %d\n", __LINE__), exit(99)))

/* In other_module.c, which may be built the other way. */
#ifdef __cplusplus
extern "C" {
#endif
void *other_make(size_t size);
void other_drop(void *pointer);
#ifdef __cplusplus
}
#endif

static volatile size_t too_much = (size_t)-1 / 4, eleven = 11;
static char *volatile kept;
static struct ck_memory_info info;

static void use_rightly(void)
{
    char *text = (char *)ckalloc(4); /* FIRST */
    memcpy(text, "abc", 4);
    text = (char *)ckrealloc(text, 100); /* GROWN */
    CHECK(!(kept = (char *)attemptckalloc(too_much)) && !(kept = (char *)attemptckrealloc(text, too_much)));
    CHECK(strcmp(text, "abc") == 0);
    ckfree(text); /* DROPPED */
    CHECK((kept = (char *)ckalloc(0)) && (kept = (char *)ckrealloc(kept, 0)));
    CHECK((kept = (char *)attemptckrealloc(kept, 0)));
    free(kept);
    CHECK((kept = (char *)attemptckalloc(0)));
    other_drop(kept);
    ckfree(kept = (char *)malloc(5));
    ckfree(other_make(5));
    ckfree(ckrealloc(NULL, 5));
    ckfree(NULL);
    ck_validate_all_memory("label", 1);
    CHECK(ck_memory("tag x") == 0 && ck_dump_active_memory("/dev/null") == 0);
}

static void print_info(void)
{
    kept = (char *)ckalloc(100);
    ckfree(ckalloc(300000));
    memset(&info, 0xff, sizeof info);
    CHECK(ck_get_memory_info(&info, 2 * sizeof info.total_mallocs) == 0 &&
          info.current_packets == UINT64_MAX);
    CHECK(ck_get_memory_info(&info, sizeof info) == 0);
    printf("%d %d %d %d %d %d\n", (int)info.total_mallocs, (int)info.total_frees, (int)info.current_packets,
           (int)info.current_bytes, (int)info.maximum_packets, (int)info.maximum_bytes);
    for (size_t i = 0; i < info.size_class_count; i++) {
        const struct ck_size_class *row = &info.size_classes[i];
        if (row->allocations)
            printf("%d %d %d %d\n", (int)row->block_size, (int)row->allocations, (int)row->frees,
                   (int)row->requested_bytes);
    }
}

int main(int argc, char **argv)
{
    const char *what = argc > 1 ? argv[1] : "";
    if (strcmp(what, "info") == 0) {
        print_info();
    } else if (strcmp(what, "alloc") == 0) {
        kept = (char *)ckalloc(too_much); /* ALLOC */
    } else if (strcmp(what, "realloc") == 0) {
        kept = (char *)ckrealloc(ckalloc(1), too_much); /* REALLOC */
    } else if (strcmp(what, "validate") == 0) {
        kept = (char *)ckalloc(11); /* DAMAGED */
        kept[eleven] = 0;
        ck_validate_all_memory("after parsing", 77);
    } else if (strcmp(what, "dump") == 0) {
        kept = (char *)ckalloc(11); /* LISTED */
        CHECK(ck_dump_active_memory(NULL) == 0 && ck_dump_active_memory("list") == 0);
        CHECK(ck_dump_active_memory("missing/list") == -1 && errno == ENOENT);
    } else {
        use_rightly();
    }
    return 0;
}
