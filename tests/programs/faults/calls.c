// Calls that are given a freed string, too little room, or arguments that only STRICT minds.
// flags: -O0 -w -fno-builtin
#include "modes.h"

#include <dirent.h>
#include <dlfcn.h>
#include <malloc.h>
#include <spawn.h>
#include <sys/stat.h>
#include <wchar.h>

static char *freed(void)
{
    char *path = strdup("/nonexistent");
    free(path);
    return path;
}

static wchar_t *freed_wide(void)
{
    wchar_t *text = wcsdup(L"12");
    free(text);
    return text;
}

/* Older headers declare none of the newest functions. */
#define NEWER(name) ((long (*)(void *, const void *, size_t))dlsym(RTLD_DEFAULT, #name))
#define CASE(name, call)                                                                                     \
    static void by_##name(void)                                                                              \
    {                                                                                                        \
        sink = (long)call;                                                                                   \
    }

CASE(open, open(freed(), O_RDONLY))
CASE(fopen, fopen(freed(), "r"))
CASE(stat, stat(freed(), &(struct stat){0}))
CASE(readlink, readlink(freed(), (char[9]){0}, 9))
CASE(sscanf, sscanf(freed(), "x"))
CASE(rename, rename("/nonexistent", freed()))
CASE(opendir, opendir(freed()))
CASE(execv, execv("/nonexistent", (char *[]){"name", freed(), NULL}))
CASE(popen, popen(freed(), "r"))
CASE(wprintf, wprintf(L"%d %.1ls", 1, freed_wide()))
CASE(fwprintf, fwprintf(stdout, L"%s", freed()))
CASE(swprintf, swprintf((wchar_t[9]){0}, 9, freed_wide()))
CASE(strtol, strtol(freed(), NULL, 10))
CASE(wcstoul, wcstoul(freed_wide(), NULL, 10))
CASE(strlcpy, NEWER(strlcpy)(malloc(4), "too long", 8))
CASE(strlcat, NEWER(strlcat)(strdup("abc"), "d", 8))
CASE(wcslcpy, NEWER(wcslcpy)(malloc(8), L"too long", 3))
CASE(memset_explicit, NEWER(memset_explicit)(malloc(4), NULL, 5))

static char line[] = "some words";
CASE(memcpy, memcpy(line, line + 1, 5))
CASE(strcpy, strcpy(line, line + 1))
CASE(strncpy, strncpy(line + 2, line, 4))
CASE(malloc, malloc(given[0] - 1))
CASE(memalign, (free(memalign(24, 48)), 0))

static void correct(void)
{
    char *to = malloc(6);
    CHECK(NEWER(strlcpy)(to, "abc", 6) == 3 && NEWER(strlcat)(to, "defg", 6) == 7 &&
          strcmp(to, "abcde") == 0);
    memcpy(to, to, 6);
    memcpy(to, to + 3, 3);
    memmove(to, to + 1, 5);
    free(to);
}

MAIN(MODE(by_open), MODE(by_fopen), MODE(by_stat), MODE(by_readlink), MODE(by_sscanf), MODE(by_rename),
     MODE(by_opendir), MODE(by_execv), MODE(by_popen), MODE(by_wprintf), MODE(by_fwprintf), MODE(by_swprintf),
     MODE(by_strtol), MODE(by_wcstoul), MODE(by_strlcpy), MODE(by_strlcat), MODE(by_wcslcpy),
     MODE(by_memset_explicit), MODE(by_memcpy), MODE(by_strcpy), MODE(by_strncpy), MODE(by_malloc),
     MODE(by_memalign), MODE(correct))
