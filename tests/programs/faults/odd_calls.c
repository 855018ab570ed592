// Correct calls that look wrong, and system calls that are made by number.
// flags: -O0 -w -fno-builtin
#include "modes.h"

#include <printf.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/utsname.h>
#include <wchar.h>

void *__libc_valloc(size_t), *__libc_pvalloc(size_t);

static void huge_calloc(void)
{
    size_t half = (size_t)1 << 32;
    CHECK(!calloc(half, half) && errno == ENOMEM && !calloc(half, half / 2) && errno == ENOMEM);
}

static void inner_names(void)
{
    free(__libc_valloc(1));
    free(__libc_pvalloc(1));
}

static void old_memcpy(void)
{
#ifdef __x86_64__
    void *first_memcpy(void *, const void *, size_t);
    __asm__(".symver first_memcpy, memcpy@GLIBC_2.2.5");
    char letters[] = "abcdef";
    first_memcpy(letters + 1, letters, 4);
    CHECK(strcmp(letters, "aabcdf") == 0);
#endif
}

static int print_nothing(FILE *file, const struct printf_info *info, const void *const *arguments)
{
    return 0;
}

static int take_pointer(const struct printf_info *info, size_t most, int *types, int *sizes)
{
    if (most)
        *types = PA_POINTER;
    return 1;
}

static void own_conversion(void)
{
    char *unterminated = filled_block(3, 'x');
    CHECK(register_printf_specifier('S', print_nothing, take_pointer) == 0);
    printf("%s%S", "", unterminated);
    free(unterminated);
}

static void format_numbered(const char *string, int precision)
{
    char out[64];
    snprintf(out, sizeof out, "%%%5$.*6$s %3$.0Lf %2$*1$.1f %4$d", 4, 0.5, 2.0L, 7, string, precision);
    CHECK(strcmp(out, "%xxx 2  0.5 7") == 0);
}

static void numbered_fitting(void)
{
    char *unterminated = filled_block(3, 'x');
    format_numbered(unterminated, 3);
    char out[8];
    snprintf(out, sizeof out, "%2$d", unterminated, 1);
    free(unterminated);
}

static void numbered_too_long(void)
{
    format_numbered(filled_block(3, 'x'), 4);
}

static void numbered_wide(void)
{
    wchar_t out[8];
    swprintf(out, 8, L"%2$s%1$d", 1, filled_block(3, 'x'));
}

static void after_binary(void)
{
    char out[64];
    snprintf(out, sizeof out, "%b %s", 5, filled_block(3, 'x'));
}

static void raw_read(void)
{
    syscall(SYS_read, open("/dev/zero", O_RDONLY), malloc(32), 40);
}

static void raw_readv(void)
{
    syscall(SYS_readv, open("/dev/zero", O_RDONLY), &(struct iovec){malloc(32), 40}, 1);
}

static void raw_write(void)
{
    syscall(SYS_write, open("/dev/null", O_WRONLY), calloc(1, 32), 40);
}

static void raw_uname(void)
{
    void *names = malloc(sizeof(struct utsname) - 22);
    CHECK(syscall(SYS_uname, names) == 0);
    free(names);
}

static void raw_fitting(void)
{
    void *names = malloc(sizeof(struct utsname));
    CHECK(syscall(SYS_uname, names) == 0 && syscall(SYS_getcwd, names, 4096) > 0);
    CHECK(syscall(SYS_readv, open("/dev/zero", O_RDONLY), 8L, 1) < 0 && errno == EFAULT);
    free(names);
}

MAIN(MODE(huge_calloc), MODE(inner_names), MODE(old_memcpy), MODE(own_conversion), MODE(numbered_fitting),
     MODE(numbered_too_long), MODE(numbered_wide), MODE(after_binary), MODE(raw_read), MODE(raw_readv),
     MODE(raw_write), MODE(raw_uname), MODE(raw_fitting))
