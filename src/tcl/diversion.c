#include "tcl/diversion.h"

#include "base/protocols/tcl_functions.h"
#include "base/system/entry_jumps.h"

#include <string.h>

static struct entry_jump jumps[COUNT_OF(tcl_functions)];
static bool is_installed;

static const uint8_t *code_of(const void *tcl, const char *name)
{
    return dynamic_resolve(tcl, name);
}

bool diversion_suits(const struct dynamic_module *tcl)
{
    return tcl_functions_can_be_diverted(code_of, tcl);
}

bool diversion_install(const struct dynamic_module *tcl)
{
    for (size_t i = 0; i < COUNT_OF(tcl_functions); i++) {
        jumps[i] = (struct entry_jump){.entry = entry_with_room(tcl, tcl_functions[i].name),
                                       .target = dynamic_own(tcl_functions[i].name),
                                       .is_wrapped = tcl_functions[i].role == WRAPPED};
        if (!jumps[i].entry && tcl_functions[i].role != OPTIONAL)
            return false;
    }
    is_installed = entry_jumps_prepare(jumps, COUNT_OF(jumps));
    if (is_installed)
        entry_jumps_write(jumps, COUNT_OF(jumps));
    return is_installed;
}

void *diversion_original(const char *name)
{
    for (size_t i = 0; is_installed && i < COUNT_OF(tcl_functions); i++)
        if (strcmp(tcl_functions[i].name, name) == 0)
            return jumps[i].original;
    return NULL;
}
