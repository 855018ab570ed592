/* Works out the DWARF expressions that hand-written assembly gives its frame base by. */
#pragma once

#include "base/dwarf/reader.h"

/* Each gives false if it cannot tell. */
struct expression_source {
    bool (*read_register)(void *context, uint64_t number, uintptr_t *value);
    bool (*read_memory)(void *context, uintptr_t address, uintptr_t *value);
    void *context;
};

/* False for a broken expression, and for one that branches. */
bool expression_evaluate(struct reader code, const struct expression_source *source, uintptr_t *result);
