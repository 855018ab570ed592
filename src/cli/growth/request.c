#include "cli/growth/request.h"

#include "base/compiler.h"
#include "cli/common/messages.h"
#include "cli/memory/connection.h"
#include "cli/report/report_flags.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define EXAMPLE "ckalloc growth 4711 --for=1h -o page.html"
#define LONGEST_MS 1e13

enum { USUAL_EVERY_MS = 10000, LEAST_EVERY_MS = 10, SAMPLES_WANTED = 30 };

/* Removes the letters at the front, and gives the unit's milliseconds, or 0. */
static double take_unit(const char **rest)
{
    static const struct {
        const char *names[4];
        double milliseconds;
    } units[] = {{{"ms"}, 1},
                 {{"s", "sec", "second", "seconds"}, 1e3},
                 {{"m", "min", "minute", "minutes"}, 60e3},
                 {{"h", "hour", "hours"}, 3600e3},
                 {{"d", "day", "days"}, 86400e3},
                 {{"w", "week", "weeks"}, 604800e3}};
    const char *word = *rest;
    while (isalpha((unsigned char)**rest))
        ++*rest;
    size_t length = *rest - word;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        for (const char *const *name = units[i].names; name < units[i].names + 4 && *name; name++)
            if (strlen(*name) == length && strncasecmp(*name, word, length) == 0)
                return units[i].milliseconds;
    return 0;
}

/* As in 1h30m. A number by itself is seconds. */
static long long parse_duration(const char *flag, const char *value)
{
    double total = 0;
    const char *rest = value;
    for (double unit = 1; unit > 0 && (isdigit((unsigned char)*rest) || *rest == '.');) {
        char *end;
        double number = strtod(rest, &end);
        bool is_alone = rest == value && !*end;
        rest = end + strspn(end, " ");
        unit = is_alone ? 1e3 : take_unit(&rest);
        total = unit > 0 ? total + number * unit : 0;
        rest += strspn(rest, " ");
    }
    if (*rest || total < LEAST_EVERY_MS || total > LONGEST_MS)
        fail(STATUS_TROUBLE, "%s=%s: expected a time of %dms or more, such as 500ms, 10s, 5m, 1h30m or 7d",
             flag, value, LEAST_EVERY_MS);
    return (long long)total;
}

struct request request_read(int argc, char **argv)
{
    enum { FLAG_EVERY = 256, FLAG_FOR, FLAG_JSON, FLAG_PPROF, FLAG_TOP, FLAG_NO_SCAN };
    static const struct option flags[] = {
        {"every", required_argument, NULL, FLAG_EVERY},
        {"for", required_argument, NULL, FLAG_FOR},
        {"output", required_argument, NULL, 'o'},
        {"json", required_argument, NULL, FLAG_JSON},
        {"pprof", required_argument, NULL, FLAG_PPROF},
        {"top", required_argument, NULL, FLAG_TOP},
        {"no-scan", no_argument, NULL, FLAG_NO_SCAN},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct request request = {0};
    for (int code; (code = next_flag(argc, argv, flags)) != -1;) {
        if (code == FLAG_EVERY)
            request.every_ms = parse_duration("--every", optarg);
        else if (code == FLAG_FOR)
            request.for_ms = parse_duration("--for", optarg);
        else if (code == FLAG_TOP)
            request.top = parse_top(optarg);
        else if (code == FLAG_NO_SCAN)
            request.declines_scan = true;
        else if (!*optarg || strcmp(optarg, "-") == 0)
            fail(STATUS_TROUBLE, "%s: expected the name of a file", argv[optind - 1]);
        else
            *(code == 'o' ? &request.page : code == FLAG_JSON ? &request.samples : &request.pprof) = optarg;
    }
    if (optind + 1 != argc)
        fail(STATUS_TROUBLE, "expected one process id%s, as in: " EXAMPLE,
             optind == argc ? "" : " (of a server with workers, the master's)");
    request.pid = parse_pid(argv[optind], EXAMPLE);
    if (!request.every_ms) {
        long long share = request.for_ms / SAMPLES_WANTED;
        request.every_ms = !request.for_ms || share > USUAL_EVERY_MS ? USUAL_EVERY_MS
                           : share < LEAST_EVERY_MS                  ? LEAST_EVERY_MS
                                                                     : share;
    }
    return request;
}
