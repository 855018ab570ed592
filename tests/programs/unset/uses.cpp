// Each case uses a value that was never written, on the line that is marked with its name.
// flags: -w -fno-builtin
#include "../faults/modes.h"

#include <alloca.h>
#include <cstdint>
#include <cwchar>
#include <iostream>
#include <sys/socket.h>
#include <sys/uio.h>

#define CASE static SEPARATE void

struct Mixed {
    long count;
    int level;
    short port;
    char grade;
    bool is_open;
    double weight;
    float ratio;
    unsigned flags;
    Mixed *next;
};

static SEPARATE void taken()
{
    sink++;
}

template <typename T> static T *fresh(size_t count = 1)
{
    return OPAQUE(static_cast<T *>(malloc(count * sizeof(T)))); /* ALLOCATED */
}

#define ON_HEAP(name, condition)                                                                             \
    CASE name()                                                                                              \
    {                                                                                                        \
        Mixed *mixed = fresh<Mixed>();                                                                       \
        if (condition)                                                                                       \
            taken();                                                                                         \
        free(mixed);                                                                                         \
    }

#define IN_FRAME(name, condition)                                                                            \
    CASE name()                                                                                              \
    {                                                                                                        \
        Mixed mixed;                                                                                         \
        USE(OPAQUE(&mixed));                                                                                 \
        if (condition)                                                                                       \
            taken();                                                                                         \
    }

ON_HEAP(heap_long, mixed->count > 7)                            /* heap_long */
ON_HEAP(heap_int, mixed->level == 3)                            /* heap_int */
ON_HEAP(heap_short, mixed->port < 80)                           /* heap_short */
ON_HEAP(heap_char, mixed->grade == 'a')                         /* heap_char */
ON_HEAP(heap_bool, mixed->is_open)                              /* heap_bool */
ON_HEAP(heap_not_bool, !mixed->is_open)                         /* heap_not_bool */
ON_HEAP(heap_double, mixed->weight > 0.5)                       /* heap_double */
ON_HEAP(heap_float, mixed->ratio * 2 < 9)                       /* heap_float */
ON_HEAP(heap_mask, mixed->flags & 0x400)                        /* heap_mask */
ON_HEAP(heap_pointer, mixed->next)                              /* heap_pointer */
ON_HEAP(heap_sum, mixed->count + sink > 7)                      /* heap_sum */
ON_HEAP(heap_field, (mixed->flags & 0xf000) == 0x4000)          /* heap_field */
ON_HEAP(heap_quotient, mixed->level / OPAQUE(7) > 3)            /* heap_quotient */
ON_HEAP(heap_remainder, mixed->flags % 10 == 3)                 /* heap_remainder */
ON_HEAP(heap_swapped, __builtin_bswap32(mixed->flags) > 1500)   /* heap_swapped */
ON_HEAP(heap_distance, __builtin_fabs(mixed->weight - 1) < 0.1) /* heap_distance */
IN_FRAME(frame_long, mixed.count > 7)                           /* frame_long */
IN_FRAME(frame_bool, mixed.is_open)                             /* frame_bool */
IN_FRAME(frame_double, mixed.weight > 0.5)                      /* frame_double */

CASE by_choice()
{
    Mixed *mixed = fresh<Mixed>();
    sink = strlen(mixed->level ? "some" : "no"); /* by_choice */
    free(mixed);
}

CASE as_size()
{
    Mixed *mixed = fresh<Mixed>();
    free(OPAQUE(malloc(mixed->flags * sizeof(int)))); /* as_size */
    free(mixed);
}

static SEPARATE void show(int number)
{
    std::cout << number << "\n"; /* in_stream */
}

CASE in_stream()
{
    show(fresh<Mixed>()->level);
}

CASE after_counting()
{
    Mixed *mixed = fresh<Mixed>();
    mixed->level++;
    if (OPAQUE(mixed)->level > 9) /* after_counting */
        taken();
    free(mixed);
}

static SEPARATE bool is_deep(const Mixed *mixed)
{
    return mixed->level > 3; /* by_predicate */
}

CASE by_predicate()
{
    if (is_deep(fresh<Mixed>()))
        taken();
}

CASE lone_bool()
{
    struct Switches {
        bool a, b, c, d;
    } *switches = fresh<Switches>();
    switches->a = switches->d = true;
    switches->b = false;
    if (OPAQUE(switches)->c) /* lone_bool */
        taken();
    free(switches);
}

CASE lone_byte()
{
    char *byte = fresh<char>();
    if (*byte) /* lone_byte */
        taken();
    free(byte);
}

CASE half_set()
{
    union Either {
        int narrow;
        long wide;
    } *either = fresh<Either>();
    either->narrow = 5;
    if (OPAQUE(either)->wide > 100) /* half_set */
        taken();
    free(either);
}

CASE by_switch()
{
    Mixed *mixed = fresh<Mixed>();
    /* clang-format off */
    switch (mixed->level) { case 0: sink = 3; break; case 1: taken(); break; case 2: sink++; break; case 3: puts("3"); break; case 4: sink--; break; case 5: free(fresh<char>()); } /* by_switch */
    /* clang-format on */
    free(mixed);
}

CASE as_index()
{
    static int table[256];
    unsigned char *indexes = fresh<unsigned char>(8);
    sink = OPAQUE(&table[0])[indexes[sink]]; /* as_index */
    free(indexes);
}

CASE as_pointer()
{
    Mixed *mixed = fresh<Mixed>();
    sink = mixed->next->count; /* as_pointer */
}

static SEPARATE void judge(int level)
{
    if (level > 3) /* as_argument */
        taken();
}

CASE as_argument()
{
    Mixed *mixed = fresh<Mixed>();
    judge(mixed->level);
    free(mixed);
}

static SEPARATE int status_of()
{
    int status;
    USE(&status);
    return status;
}

CASE as_result()
{
    if (status_of() < 0) /* as_result */
        taken();
}

static SEPARATE bool is_open(const Mixed *mixed)
{
    return mixed->is_open;
}

CASE from_getter()
{
    Mixed *mixed = fresh<Mixed>();
    if (is_open(mixed)) /* from_getter */
        taken();
    free(mixed);
}

CASE after_copy()
{
    Mixed *mixed = fresh<Mixed>(), *copy = static_cast<Mixed *>(calloc(1, sizeof *copy));
    memcpy(copy, mixed, sizeof *copy);
    if (OPAQUE(copy)->level) /* after_copy */
        taken();
    free(mixed);
    free(copy);
}

CASE after_realloc()
{
    int *numbers = static_cast<int *>(realloc(OPAQUE(calloc(4, sizeof(int))), 8 * sizeof(int)));
    if (OPAQUE(numbers)[6]) /* after_realloc */
        taken();
    free(numbers);
}

CASE large_packet()
{
    int *numbers = fresh<int>(50000);
    if (numbers[30000]) /* large_packet */
        taken();
    free(numbers);
}

CASE huge_frame()
{
    int numbers[100000];
    USE(OPAQUE(&numbers[0]));
    if (numbers[54321] > 1) /* huge_frame */
        taken();
}

CASE in_alloca()
{
    int *numbers = OPAQUE(static_cast<int *>(alloca(OPAQUE(200))));
    if (numbers[20] > 1) /* in_alloca */
        taken();
}

CASE in_leaf()
{
    int numbers[8];
    USE(OPAQUE(&numbers[0]));
    for (int i = 0; numbers[3] > i; i++) /* in_leaf */
        sink++;
}

CASE in_printf()
{
    Mixed *mixed = fresh<Mixed>();
    printf("%d\n", mixed->level); /* in_printf */
    free(mixed);
}

CASE in_printf_real()
{
    Mixed *mixed = fresh<Mixed>();
    printf("%f\n", mixed->ratio); /* in_printf_real */
    free(mixed);
}

CASE in_strlen()
{
    char name[40];
    memcpy(name, "abc", 3);
    sink = strlen(name); /* in_strlen */
}

CASE in_wcscat()
{
    wchar_t *name = fresh<wchar_t>(16);
    name[4] = 0;
    wcscat(OPAQUE(name), L"abc"); /* in_wcscat */
    free(name);
}

CASE in_path()
{
    char *path = fresh<char>(16);
    path[0] = '/';
    path[15] = 0;
    sink = access(OPAQUE(path), F_OK); /* in_path */
    free(path);
}

CASE in_strcmp()
{
    char *name = fresh<char>(16);
    sink = strcmp(name, "abc"); /* in_strcmp */
    free(name);
}

CASE no_terminator()
{
    char *word = fresh<char>(6);
    memcpy(word, "hello", 5);
    sink = strlen(word); /* no_terminator */
    free(word);
}

CASE in_write()
{
    struct {
        char tag;
        int value;
    } record;
    record.tag = 1;
    record.value = 2;
    sink = write(STDOUT_FILENO, &record, sizeof record); /* in_write */
}

CASE in_sendmsg()
{
    int ends[2];
    socketpair(AF_UNIX, SOCK_DGRAM, 0, ends);
    char bytes[16] = {};
    Mixed *mixed = fresh<Mixed>();
    memcpy(bytes + 3, &mixed->level, sizeof mixed->level);
    iovec part = {bytes, sizeof bytes};
    msghdr message = {};
    message.msg_iov = &part;
    message.msg_iovlen = 1;
    sink = sendmsg(ends[0], &message, 0); /* in_sendmsg */
    free(mixed);
}

CASE in_exit()
{
    static Mixed *mixed = fresh<Mixed>();
    exit(mixed->level); /* in_exit */
}

MAIN(MODE(heap_long), MODE(heap_int), MODE(heap_short), MODE(heap_char), MODE(heap_bool), MODE(heap_not_bool),
     MODE(heap_double), MODE(heap_float), MODE(heap_mask), MODE(heap_pointer), MODE(heap_sum),
     MODE(by_choice), MODE(as_size), MODE(in_stream), MODE(after_counting), MODE(by_predicate),
     MODE(heap_field), MODE(heap_quotient), MODE(heap_remainder), MODE(heap_swapped), MODE(heap_distance),
     MODE(frame_long), MODE(frame_bool), MODE(frame_double), MODE(lone_bool), MODE(lone_byte), MODE(half_set),
     MODE(by_switch), MODE(as_index), MODE(as_pointer), MODE(as_argument), MODE(as_result), MODE(from_getter),
     MODE(after_copy), MODE(after_realloc), MODE(huge_frame), MODE(in_alloca), MODE(in_leaf), MODE(in_printf),
     MODE(in_printf_real), MODE(in_strlen), MODE(in_strcmp), MODE(in_wcscat), MODE(in_path),
     MODE(large_packet), MODE(no_terminator), MODE(in_write), MODE(in_sendmsg), MODE(in_exit))
