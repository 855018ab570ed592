#include "cli/report/report_flags.h"

#include "base/text/slice.h"
#include "cli/common/messages.h"
#include "cli/help.h"

#include <limits.h>

int next_flag(int argc, char **argv, const struct option *flags)
{
    int code = getopt_long(argc, argv, ":o:h", flags, NULL);
    if (code == 'h')
        show_help();
    if (code == ':')
        fail(STATUS_TROUBLE, "%s needs a %s", argv[optind - 1], optopt == 'o' ? "file name" : "value");
    if (code == '?' && optopt > UCHAR_MAX)
        fail(STATUS_TROUBLE, "%s: this flag takes no value", argv[optind - 1]);
    if (code == '?' && optopt && optopt != 'h')
        fail(STATUS_TROUBLE, "unknown flag -%c; see ckalloc --help", optopt);
    if (code == '?')
        fail(STATUS_TROUBLE, "unknown flag %s; see ckalloc --help", argv[optind - 1]);
    return code;
}

size_t parse_top(const char *value)
{
    struct slice digits = slice_of(value);
    uint64_t top;
    if (!slice_take_number(&digits, 10, &top) || digits.length || !top)
        fail(STATUS_TROUBLE, "--top=%s: expected a number from 1", value);
    return top;
}
