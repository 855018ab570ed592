// Unset values that reach libc, or whose names are easy to get wrong.
// flags: -w -fno-builtin
#include "../faults/modes.h"

#include <fstream>
#include <sstream>

#define CASE static SEPARATE void

#define UNTERMINATED(name, call)                                                                             \
    CASE in_##name()                                                                                         \
    {                                                                                                        \
        char text[32];                                                                                       \
        memcpy(text, "abc", 3);                                                                              \
        text[31] = 0;                                                                                        \
        sink = (long)call;                                                                                   \
    }

UNTERMINATED(strlen, strlen(text))
UNTERMINATED(puts, puts(text))
UNTERMINATED(strchr, strchr(text, '#'))
UNTERMINATED(strcspn, strcspn(text, "#"))
UNTERMINATED(strtok, strtok(text, ","))
UNTERMINATED(sscanf, sscanf(text, "x"))
UNTERMINATED(memchr, memchr(text, '#', sizeof text))

CASE in_path()
{
    char *path = (char *)malloc(32);
    memcpy(path, "abc", 3);
    path[31] = 0;
    sink = access(path, F_OK);
}

CASE in_stream()
{
    struct {
        char tag;
        long value;
    } record;
    record.tag = 1;
    record.value = 2;
    std::ofstream("/dev/null").write((char *)&record, sizeof record);
}

struct Pair {
    char *first, *second;
};

CASE in_free()
{
    Pair *pair = (Pair *)malloc(sizeof *pair);
    pair->first = nullptr;
    free(pair->second);
}

struct Failure {
    int code;
    Failure()
    {
    }
};

CASE in_exception()
{
    try {
        throw Failure();
    } catch (Failure &failure) {
        if (failure.code == 2)
            sink++;
    }
}

struct Cell {
    unsigned is_live : 1, age : 5, is_marked : 1;
};

CASE in_bit_field()
{
    Cell *cell = (Cell *)malloc(sizeof *cell);
    if (cell->is_marked)
        sink++;
}

CASE behind_inlined()
{
    std::istringstream words("12");
    int first, second;
    words >> first >> second;
    if (second > first)
        puts("more");
}

/* Correct: each search ends before the bytes that are unset. */
CASE found_in_time()
{
    char *text = (char *)malloc(given[0]);
    memcpy(text, "ab,c", 4);
    sink = (long)strchr(text, 'c') + strcspn(text, "c") + (long)memchr(text, 'c', given[0]) +
           (long)strtok(text, ",");
}

MAIN(MODE(in_strlen), MODE(in_puts), MODE(in_strchr), MODE(in_strcspn), MODE(in_strtok), MODE(in_sscanf),
     MODE(in_memchr), MODE(in_path), MODE(in_stream), MODE(in_free), MODE(in_exception), MODE(in_bit_field),
     MODE(behind_inlined), MODE(found_in_time))
