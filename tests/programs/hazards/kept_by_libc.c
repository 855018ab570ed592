// libc keeps buffers, locales, time zones, converters, the environment and ended threads' tables to the end.
#include "../common.h"

#include <iconv.h>
#include <locale.h>
#include <pwd.h>
#include <time.h>

static void *fail_to_load(void *unused)
{
    CHECK(!dlopen("no-such-library.so", RTLD_NOW) && dlerror());
    return unused;
}

static SEPARATE void fill_caches(void)
{
    CHECK(fgetc(fopen("/dev/zero", "r")) == 0);
    printf("locale %s\n", setlocale(LC_ALL, "C.UTF-8") ? "set" : "missing");
    CHECK(setenv("TZ", "CET-1CEST", 1) == 0 && localtime(&(time_t){0}));
    iconv_t converter = iconv_open("UTF-16", "ISO-8859-1");
    CHECK((intptr_t)converter == -1 || iconv_close(converter) == 0);
    USE(getpwuid(0));
    USE(strerror(12345));
    load_plugin("libm.so.6", RTLD_GLOBAL);
    join_thread(start_thread(fail_to_load, NULL));
    fail_to_load(NULL);
}

int main(void)
{
    fill_caches();
    scrub_stack();
    return 0;
}
