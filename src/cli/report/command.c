/* `ckalloc report`. */
#include "cli/commands.h"
#include "cli/common/messages.h"
#include "cli/help.h"
#include "cli/report/formats.h"

#include <errno.h>
#include <getopt.h>
#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>

struct request {
    const char *output; /* NULL for the summary, - for stdout */
    const char *folded; /* NULL, leaked or live */
    char **inputs;
};

static struct request read_flags(int argc, char **argv)
{
    enum { FLAG_FOLDED = 256 };
    static const struct option flags[] = {
        {"output", required_argument, NULL, 'o'},
        {"folded", optional_argument, NULL, FLAG_FOLDED},
        {"help", no_argument, NULL, 'h'},
        {0},
    };
    struct request request = {0};
    for (int code; (code = getopt_long(argc, argv, ":o:h", flags, NULL)) != -1;) {
        if (code == 'o')
            request.output = optarg;
        else if (code == FLAG_FOLDED)
            request.folded = optarg ? optarg : "leaked";
        else if (code == 'h')
            show_help();
        else if (code == ':')
            fail(STATUS_TROUBLE, "%s needs a file name", argv[optind - 1]);
        else if (optopt && optopt != 'h')
            fail(STATUS_TROUBLE, "unknown flag -%c; see ckalloc --help", optopt);
        else
            fail(STATUS_TROUBLE, "unknown flag %s; see ckalloc --help", argv[optind - 1]);
    }
    if (request.folded && strcmp(request.folded, "leaked") != 0 && strcmp(request.folded, "live") != 0)
        fail(STATUS_TROUBLE, "--folded=%s: expected leaked or live", request.folded);
    if (optind == argc)
        fail(STATUS_TROUBLE, "no findings to read: name the files that --json=FILE wrote, or - for stdin");
    request.inputs = argv + optind;
    return request;
}

static bool is_same_file(FILE *input, const char *output)
{
    struct stat in;
    struct stat out;
    return output && fstat(fileno(input), &in) == 0 && stat(output, &out) == 0 && S_ISREG(in.st_mode) &&
           in.st_dev == out.st_dev && in.st_ino == out.st_ino;
}

static struct report read_inputs(const struct request *request)
{
    struct merge *merge = merge_start();
    for (char **path = request->inputs; *path; path++) {
        bool piped = strcmp(*path, "-") == 0;
        FILE *input = piped ? stdin : fopen(*path, "re");
        if (!input)
            fail(STATUS_TROUBLE, "cannot read %s: %s", *path, strerror(errno));
        if (is_same_file(input, request->output))
            fail(STATUS_TROUBLE, "%s is both an input and the output", *path);
        merge_file(merge, input, piped ? "stdin" : *path);
        if (!piped)
            fclose(input);
    }
    return merge_finish(merge);
}

int report_command(int argc, char **argv)
{
    struct request request = read_flags(argc, argv);
    struct report report = read_inputs(&request);
    if (!report.totals.processes)
        fail(STATUS_TROUBLE, "the input holds no finding and no summary, so no process was checked");

    bool to_file = request.output && strcmp(request.output, "-") != 0;
    FILE *out = to_file ? fopen(request.output, "we") : stdout;
    if (!out)
        fail(STATUS_TROUBLE, "cannot write %s: %s", request.output, strerror(errno));
    if (request.folded)
        write_folded(out, strcmp(request.folded, "live") == 0 ? report.live : report.leaked);
    else if (request.output)
        write_page(out, &report);
    else
        write_summary(out, &report);
    close_output(out, to_file ? request.output : "the report");
    /* The summary is a verdict that a CI job can fail on. The other forms are conversions. */
    bool found = report.totals.faults || report.totals.leaked_packets;
    return found && !request.output && !request.folded ? STATUS_FOUND : STATUS_CLEAN;
}
