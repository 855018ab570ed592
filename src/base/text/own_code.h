/* Tells the user's own code from that of the system and the language, by names alone. */
#pragma once

#include "base/text/glob.h"
#include "base/text/text.h"

#include <string.h>

/* Where a demangled name begins, after the return type that a template function has. */
static inline const char *function_without_return_type(const char *function)
{
    const char *name = function;
    int depth = 0;
    for (const char *at = function; *at && (depth || (*at != '(' && strncmp(at, "operator", 8) != 0)); at++) {
        depth += (*at == '<') - (*at == '>');
        if (*at == ' ' && !depth)
            name = at + 1;
    }
    return name;
}

/* This library, libc and the C++ runtime. */
static inline bool is_runtime_module(const char *path)
{
    return glob_list_matches("libckalloc.so*,libckalloc-tcl.so*,libc.so*,libc-2.*,ld-linux*,libpthread.so*,"
                             "libdl.so*,libstdc++.so*,libc++.so*,libc++abi.so*",
                             base_name(path));
}

static inline bool is_system_module(const char *path)
{
    return glob_list_matches(
        "/usr/lib*,/usr/bin/*,/usr/sbin/*,/usr/local/lib*,/usr/local/bin/*,/lib/*,/lib64/*,"
        "/bin/*,/sbin/*,/nix/store/*,/gnu/store/*,/snap/*,*/linux-vdso.so*",
        path);
}

static inline bool is_system_source(const char *file)
{
    return glob_list_matches("*/usr/include/*,/usr/local/include/*,/usr/lib/*,/usr/lib64/*,/usr/bin/../*,"
                             "*/include/c++/*,*/lib/gcc/*,*/lib/clang/*,"
                             "/rustc/*,/rust/deps/*,/usr/src/rustc-*,*/lib/rustlib/*,*/.cargo/registry/*,"
                             "library/std/*,library/core/*,library/alloc/*,"
                             "/usr/share/go*,/usr/local/go/*,*/pkg/mod/*,*/src/runtime/*.go,*/runtime/cgo/*,"
                             "*/src/runtime/*.s,*cgo-gcc-prolog,*_cgo_*",
                             file);
}

static inline bool is_system_function(const char *function)
{
    return glob_list_matches(
        "std::*,__gnu_cxx::*,operator new*,operator delete*,_start,__do_global_dtors_aux,"
        "core::*,alloc::*,<std::*,<core::*,<alloc::*,runtime.*",
        function_without_return_type(function));
}

/* What is not known is empty. */
static inline bool is_users_code(const char *module_path, const char *file, const char *function)
{
    if (is_runtime_module(module_path) || glob_list_matches("__rust*,__rdl_*", function))
        return false;
    if (!file[0])
        return !is_system_module(module_path) && !is_system_function(function);
    /* A distribution's debug info names its build folder; that of an installed program names the user's. */
    bool is_packaged = file[0] != '/' || glob_list_matches("/usr/src/*,/build/*", file);
    return !is_system_source(file) && !(is_packaged && is_system_module(module_path));
}

/* Such a "call" is made by a macro, so that memcheck has no frame for it. */
static inline bool is_client_request_name(const char *call)
{
    return strncmp(call, "VALGRIND_", strlen("VALGRIND_")) == 0;
}
