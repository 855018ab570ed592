/* One kind of access for each argument. */
#include "../common.h"

static void *kept;

static SEPARATE char *packet(size_t size)
{
    return kept = filled_block(size, 'a');
}

#define STRING(text, to, from, count)                                                                        \
    do {                                                                                                     \
        const void *di = (to), *si = (from);                                                                 \
        size_t cx = (count), ax = 0;                                                                         \
        __asm__ volatile(text : "+D"(di), "+S"(si), "+c"(cx), "+a"(ax) : : "memory", "cc");                  \
    } while (0)

/* Each takes `more` bytes than there are. */
static void strings(size_t more)
{
    static char room[128], same[128];
    memset(same, 'a', sizeof same);
    STRING("rep movsb", room, packet(40), 40 + more);             /* MOVS_FROM */
    STRING("rep movsb", packet(40), room, 40 + more);             /* MOVS_TO */
    STRING("rep stosq", packet(40), room, 5 + more);              /* STOS */
    STRING("std; rep stosb; cld", packet(40) + 39, 0, 40 + more); /* BACKWARDS */
    STRING("lodsb", room, packet(40) + 39 + more, 0);             /* LODS */
    STRING("repne scasb", packet(40), 0, 40 + more);              /* SCAS */
    STRING("repe cmpsb", same, packet(40), 40 + more);            /* CMPS */
    char *ended = packet(40);
    ended[39] = 0;
    STRING("repne scasb", ended, 0, -1);
    STRING("repe cmpsb", same, ended, 100);
    STRING("rep movsb", ended + 40, ended + 40, 0);
}

static void changed_guard(void)
{
    volatile char *bytes = packet(24);
    bytes[24] = 'x';           /* FIRST_WRITE */
    printf("%c ", bytes[24]);  /* READ_BACK */
    bytes[24] = 'y';           /* SECOND_WRITE */
    printf("%c\n", bytes[24]); /* READ_AGAIN */
}

static void partial_words(void)
{
    typedef char vector __attribute__((vector_size(16)));
    for (size_t size = 1; size <= 48; size++) {
        char *bytes = packet(size);
        USE(*(volatile uint32_t *)(bytes + (size - 1) / 4 * 4));
        USE(*(volatile uint64_t *)(bytes + (size - 1) / 8 * 8));
        volatile vector last = *(volatile vector *)(bytes + (size - 1) / 16 * 16);
        (void)last;
        free(bytes);
    }
    USE(*(volatile uint64_t *)(packet(16) + 16)); /* WHOLE_WORD */
    *(volatile uint64_t *)(packet(13) + 8) = 0;   /* PARTIAL_WRITE */
}

static SEPARATE void vendor_reads(const volatile char *bytes)
{
    USE(bytes[10]); /* VENDOR */
}

static void late_stale_read(void)
{
    volatile char *stale = NULL;
    for (int i = 0; i < 200000; i++) {
        char *bytes = packet(48);
        stale = i == 199000 ? bytes : stale;
        free(bytes);
    }
    USE(stale[5]); /* LATE */
}

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        if (strncmp(argv[i], "strings", 7) == 0)
            strings(argv[i][7] == '+');
        else if (strcmp(argv[i], "changed") == 0)
            changed_guard();
        else if (strcmp(argv[i], "partial") == 0)
            partial_words();
        else if (strcmp(argv[i], "vendor") == 0)
            vendor_reads(packet(10));
        else if (strcmp(argv[i], "late") == 0)
            late_stale_read();
        else if (strcmp(argv[i], "own") == 0)
            USE(((volatile char *)packet(10))[11]); /* OWN */
        else
            load_plugin(argv[i], 0);
    }
    return 0;
}
