#include "cli/launch/equivalents.h"

#include "base/compiler.h"
#include "base/text/slice.h"
#include "cli/common/xalloc.h"

#include <string.h>

static const struct {
    const char *name, *equivalent;
} flags[] = {
#define OBEYED(name, reader, field, equivalent, help) {name, equivalent},
#define MISSED(name, values, equivalent) {name, equivalent},
#define IDLE(name) {name, "leave it out"},
#include "cli/launch/valgrind_flags.def"
};

const char *valgrind_equivalent(const char *word)
{
    word = strcmp(word, "-q") == 0 ? "--quiet" : strcmp(word, "-v") == 0 ? "--verbose" : word;
    struct slice name = {word, strcspn(word, "=")};
    if (!slice_take_prefix(&name, "--"))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(flags); i++)
        if (slice_is(name, flags[i].name))
            return formatted("%s (ckalloc-valgrind takes Valgrind's command line as it is)",
                             flags[i].equivalent);
    return NULL;
}
