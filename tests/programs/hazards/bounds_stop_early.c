// Each call has a bound past the packet's end, but stops before it.
// flags: -fno-builtin
#include "../common.h"

#include <strings.h>
#include <wchar.h>

static void use_strings(size_t far)
{
    char *text = OPAQUE(strdup("abc"));
    char *unterminated = filled_block(3, 'a');
    char target[100];
    CHECK(strnlen(text, far) == 3 && strnlen(unterminated, 3) == 3);
    CHECK(memchr(text, 'c', far) == text + 2 && memccpy(target, text, 'b', far) == target + 2);
    CHECK(strncmp(text, "abc", far) == 0 && strncasecmp(text, "ABC", far) == 0);
    CHECK(strncmp(unterminated, "ab", far) < 0 && strncmp(unterminated, "aaaa", 3) == 0);
    CHECK(strchr(unterminated, 'a') == unterminated);
    strncpy(target, text, far);
    strncat(target, text, far / 2);
    strncat(target, unterminated, 3);
    free(strndup(text, far));
    free(strndup(unterminated, 3));
    printf("%s %.*s %.3s %.*s\n", target, (int)far, text, unterminated, 2, unterminated);
    printf("%2$.*1$s\n", 3, unterminated);
    CHECK(snprintf(text, far, "%d", 123) == 3 && snprintf(text, 4, "%d", OPAQUE(123456)) == 6);
    free(unterminated);
    free(text);

    wchar_t *wide = OPAQUE(wcsdup(L"abc"));
    CHECK(wcsnlen(wide, far) == 3 && wmemchr(wide, L'c', far) == wide + 2 && wcsncmp(wide, L"abc", far) == 0);
    free(wide);
}

static void read_short_input(size_t far)
{
    char *buffer = OPAQUE(malloc(4));
    int ends[2];
    CHECK(pipe(ends) == 0 && write(ends[1], "1234", 4) == 4 && read(ends[0], buffer, far) == 4);
    CHECK(write(ends[1], "12\n3456", 7) == 7 && close(ends[1]) == 0);
    FILE *input = fdopen(ends[0], "r");
    CHECK(input && fgets(buffer, (int)far, input) && fread(buffer, 1, far, input) == 4 && fclose(input) == 0);
    free(buffer);
}

int main(void)
{
    use_strings(OPAQUE(100));
    read_short_input(OPAQUE(100));
    return 0;
}
