// Makes the libc call named by its first argument, on packets that are as long as the call needs. With
// `short` they are one element shorter, and with `freed` they are freed first.
//
// flags: -O0 -fno-builtin -w
#include "../common.h"

#include <fcntl.h>
#include <strings.h>
#include <sys/socket.h>
#include <wchar.h>

static bool is_short, is_freed;

static void *packet_of(const void *content, size_t count, size_t unit)
{
    size_t size = (count - is_short) * unit;
    void *packet = memcpy(malloc(size), content, size);
    if (is_freed)
        free(OPAQUE(packet));
    return OPAQUE(packet);
}

/* Both hold three characters and a terminator. */
#define TEXT ((char *)packet_of("123", 4, 1))
#define WIDE ((wchar_t *)packet_of(L"123", 4, sizeof(wchar_t)))

int fortified_snprintf(char *to, size_t n, int flag, size_t bound, const char *format,
                       ...) __asm__("__snprintf_chk");
long fortified_read(int file, void *to, size_t n, size_t bound) __asm__("__read_chk");

/* Through a pointer, or the compiler would drop a call whose result is not used. */
#define KEEP_CALL(function) OPAQUE(&function)
#define CALL(function, ...)                                                                                  \
    if (strcmp(name, #function) == 0) {                                                                      \
        KEEP_CALL(function)(__VA_ARGS__);                                                                    \
        return true;                                                                                         \
    }

/* The same, with the packet as what is sought. */
#define SEEK(function, ...)                                                                                  \
    if (strcmp(name, "sought_" #function) == 0) {                                                            \
        KEEP_CALL(function)(__VA_ARGS__);                                                                    \
        return true;                                                                                         \
    }

static bool seek(const char *name)
{
    SEEK(strspn, "abc", TEXT)
    SEEK(strcspn, "abc", TEXT)
    SEEK(strpbrk, "abc", TEXT)
    SEEK(strstr, "abc", TEXT)
    SEEK(strcasestr, "abc", TEXT)
    SEEK(memmem, "abcdef", 6, TEXT, 4)
    SEEK(strtok, (char[]){"abc"}, TEXT)
    SEEK(wcsspn, L"abc", WIDE)
    SEEK(wcsstr, L"abc", WIDE)
    return false;
}

static bool call_narrow(const char *name)
{
    char room[64] = "";
    CALL(memcpy, room, TEXT, 4)
    CALL(memmove, TEXT, room, 4)
    CALL(mempcpy, TEXT, room, 4)
    CALL(memccpy, TEXT, "abcdef", 'd', 50)
    CALL(memset, TEXT, 0, 4)
    CALL(bzero, TEXT, 4)
    CALL(explicit_bzero, TEXT, 4)
    CALL(bcopy, room, TEXT, 4)
    CALL(memcmp, TEXT, "123", 4)
    CALL(memchr, TEXT, 'x', 4)
    CALL(memrchr, TEXT, 'x', 4)
    CALL(rawmemchr, TEXT, 0)
    CALL(memmem, TEXT, 4, "x", 1)
    CALL(strcpy, TEXT, "abc")
    CALL(stpcpy, room, TEXT)
    CALL(strncpy, TEXT, "a", 4)
    CALL(stpncpy, room, TEXT, 9)
    CALL(strcat, room, TEXT)
    CALL(strncat, room, TEXT, 9)
    CALL(strdup, TEXT)
    CALL(strndup, TEXT, 9)
    CALL(strcmp, "123", TEXT)
    CALL(strncmp, TEXT, "123", 9)
    CALL(strcasecmp, TEXT, "123")
    CALL(strlen, TEXT)
    CALL(strnlen, TEXT, 9)
    CALL(strchr, TEXT, 'x')
    CALL(strchrnul, TEXT, 'x')
    CALL(strrchr, TEXT, '1')
    CALL(strspn, TEXT, "123")
    CALL(strcspn, TEXT, "x")
    CALL(strpbrk, TEXT, "x")
    CALL(strstr, TEXT, "x")
    CALL(strcasestr, TEXT, "x")
    CALL(strtol, TEXT, NULL, 10)
    CALL(strtod, TEXT, NULL)
    CALL(strtok, TEXT, "2")
    CALL(strcoll, "2", TEXT)
    return false;
}

static bool call_wide(const char *name)
{
    wchar_t room[64] = L"";
    CALL(wmemcpy, WIDE, room, 4)
    CALL(wmemmove, room, WIDE, 4)
    CALL(wmemset, WIDE, 0, 4)
    CALL(wmemcmp, WIDE, L"123", 4)
    CALL(wmemchr, WIDE, L'x', 4)
    CALL(wcscpy, WIDE, L"abc")
    CALL(wcsncpy, WIDE, L"a", 4)
    CALL(wcscat, room, WIDE)
    CALL(wcsncat, room, WIDE, 9)
    CALL(wcsdup, WIDE)
    CALL(wcscmp, WIDE, L"123")
    CALL(wcscasecmp, WIDE, L"123")
    CALL(wcslen, WIDE)
    CALL(wcschr, WIDE, L'x')
    CALL(wcsrchr, WIDE, L'1')
    CALL(wcsspn, WIDE, L"123")
    CALL(wcsstr, WIDE, L"x")
    CALL(swprintf, WIDE, 9, L"%d", 123)
    return false;
}

static bool call_with_files(const char *name)
{
    int ends[2];
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && write(ends[1], "ab\nd", 4) == 4);
    FILE *stream = fdopen(ends[0], "r+");
    char *made;
    CALL(read, ends[0], TEXT, 9)
    CALL(recv, ends[0], TEXT, 9, 0)
    CALL(recvfrom, ends[0], TEXT, 9, 0, NULL, NULL)
    CALL(pread, open("/dev/zero", O_RDONLY), TEXT, 4, 0)
    CALL(fread, TEXT, 2, 2, stream)
    CALL(fgets, TEXT, 9, stream)
    CALL(write, ends[0], TEXT, 4)
    CALL(send, ends[0], TEXT, 4, 0)
    CALL(fwrite, TEXT, 1, 4, stream)
    CALL(fputs, TEXT, stream)
    CALL(fprintf, stream, "%*d %Lf %g %c %s", 3, 1, 1.0L, 2.0, 'c', TEXT)
    CALL(dprintf, ends[0], "%ls", WIDE)
    CALL(asprintf, &made, "%.9s", TEXT)
    CALL(sprintf, TEXT, "%d", 123)
    CALL(snprintf, TEXT, 9, "%d", 123)
    CALL(fortified_snprintf, TEXT, 4, 1, 4 - is_short, "%d", 1)
    CALL(fortified_read, ends[0], TEXT, 4, 4 - is_short)
    return false;
}

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    is_short = strcmp(argv[2], "short") == 0;
    is_freed = strcmp(argv[2], "freed") == 0;
    CHECK(call_narrow(argv[1]) || call_wide(argv[1]) || call_with_files(argv[1]) || seek(argv[1]));
    return 0;
}
