/* Correct: libc stores a byte that equals the fill, among bytes that stay unset, and the program tests it. */
// flags: -w -fno-builtin
#define _GNU_SOURCE
#include "../faults/modes.h"

#include <iconv.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <wchar.h>

static SEPARATE void taken(void)
{
    sink++;
}

struct user {
    int id;
    char name[16];
};

/* As a member, a byte is suspected even beside a terminator. */
static SEPARATE void test(const struct user *user)
{
    if (user->name[0])
        taken();
}

/* The byte to try, as a string and in digits. */
static char text[2], digits[8];
static int ends[2];

static SEPARATE char *prepare(void)
{
    text[0] = given[0];
    sprintf(digits, "%ld", given[0]);
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && write(ends[1], text, 1) == 1 &&
          close(ends[1]) == 0);
    return OPAQUE((struct user *)malloc(sizeof(struct user)))->name;
}

#define SETS(name, ...)                                                                                      \
    static SEPARATE void by_##name(void)                                                                     \
    {                                                                                                        \
        char *to = prepare();                                                                                \
        __VA_ARGS__;                                                                                         \
        test(OPAQUE((struct user *)(to - sizeof(int))));                                                     \
    }

#define LIST (&(struct iovec){to, 1})

SETS(sscanf, sscanf(digits, "%hhu", to))
SETS(sscanf_later, int n; char line[32]; sprintf(line, "1 ]%% 2 %s", digits);
     CHECK(sscanf(line, "%d %*[]]%% %*d%n %hhu", &n, &n, to) == 2))
SETS(sscanf_numbered, int n; char line[32]; sprintf(line, "%s 1", digits);
     sscanf(line, "%2$hhu %1$d", &n, to))
SETS(sscanf_short, sscanf(digits, "%hu", (unsigned short *)to))
SETS(sscanf_string, sscanf(text, "%s", to))
SETS(fscanf, fscanf(fdopen(ends[0], "r"), "%c", to))
SETS(strncpy, strncpy(to, text, 1))
SETS(strcpy, strcpy(to, text))
SETS(strcat, strcat(strcpy(to, "abcd"), text); to += 4)
SETS(bcopy, bcopy(text, to, 1))
SETS(memccpy, memccpy(to, text, 0, 1))
SETS(snprintf, snprintf(to, 16, "abcd%s\n", text); to += 4)
SETS(readv, readv(ends[0], LIST, 1))
SETS(recvfrom, recvfrom(ends[0], to, 1, 0, NULL, NULL))
SETS(syscall, syscall(SYS_read, ends[0], to, 1))
SETS(fgets, fgets(to, 16, fdopen(ends[0], "r")))
SETS(iconv, wchar_t wide = given[0]; char *from = (char *)&wide, *end = to;
     size_t left = sizeof wide, room = 16;
     CHECK(iconv(iconv_open("ISO-8859-1", "WCHAR_T"), &from, &left, &end, &room) == 0))

MAIN(MODE(by_sscanf), MODE(by_sscanf_later), MODE(by_sscanf_numbered), MODE(by_sscanf_short),
     MODE(by_sscanf_string), MODE(by_fscanf), MODE(by_strncpy), MODE(by_strcpy), MODE(by_strcat),
     MODE(by_bcopy), MODE(by_memccpy), MODE(by_snprintf), MODE(by_readv), MODE(by_recvfrom), MODE(by_syscall),
     MODE(by_fgets), MODE(by_iconv))
