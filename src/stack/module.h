/* The program's modules, remembered by path and build id so that frames outlive a dlclose. */
#pragma once

#include "base/system/mapping.h"

enum { MOST_MODULES = 1 << 14, NO_MODULE = 0 };

struct module {
    struct range range;
    uintptr_t bias;
    uintptr_t eh_frame_header; /* 0 without one */
    const void *link_map;      /* NULL once unloaded */
    const char *path;
    uint64_t name_hash;
    uint16_t id;
    bool is_ours;
    bool is_runtime;         /* this library, libc or the C++ runtime: never a site */
    bool is_users;           /* nor one of the system's */
    bool may_have_templates; /* the user's own, in C++ or Rust */
    char build_id[65];
};

/* NULL for generated code, and past MOST_MODULES. */
const struct module *module_at(uintptr_t address);
const struct module *module_by_id(unsigned id);

/* Call with each block that the loader frees. True if that was the end of a known module. */
bool module_note_loader_free(const void *block);

bool module_path_is_runtime(const char *path);
struct range module_loader_range(void);
