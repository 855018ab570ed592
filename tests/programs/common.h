/* What many test programs need: checks, threads, children and some work for the allocator. */
#pragma once

#include "opaque.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition) ((condition) ? (void)0 : check_failed(#condition, __FILE__, __LINE__))
#define MAYBE_UNUSED __attribute__((unused))

/* On stdout, since stderr is what the tests watch. */
static inline __attribute__((noreturn)) void check_failed(const char *condition, const char *file, int line)
{
    dprintf(STDOUT_FILENO, "%s:%d: failed: %s (errno %d)\n", file, line, condition, errno);
    _exit(99);
}

static inline __attribute__((noreturn)) void skip_test(const char *reason)
{
    dprintf(STDOUT_FILENO, "%s: %s\n", reason, strerror(errno));
    _exit(77);
}

static inline bool all_bytes_are(const void *block, size_t size, unsigned char value)
{
    for (size_t i = 0; i < size; i++)
        if (((const unsigned char *)block)[i] != value)
            return false;
    return true;
}

static inline void *filled_block(size_t size, unsigned char value)
{
    void *block = OPAQUE(malloc(size));
    CHECK(block);
    return OPAQUE(memset(block, value, size));
}

/* Allocates, grows and frees blocks of several sizes, and checks that they keep their bytes. */
static inline void churn(int rounds)
{
    for (int i = 0; i < rounds; i++) {
        size_t size = 1 + i * 37 % 700;
        void *grown = OPAQUE(realloc(filled_block(size, i), 2 * size));
        CHECK(grown && all_bytes_are(grown, size, i));
        free(grown);
    }
}

/* Wipes what finished calls left below the caller's frame, so that no stale pointer hides a leak. */
static SEPARATE MAYBE_UNUSED void scrub_stack(void)
{
    volatile char below[32 * 1024];
    for (size_t i = 0; i < sizeof below; i++)
        below[i] = 0;
}

static inline pthread_t start_thread(void *(*work)(void *), void *argument)
{
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, work, argument) == 0);
    return thread;
}

static inline void *join_thread(pthread_t thread)
{
    void *result;
    CHECK(pthread_join(thread, &result) == 0);
    return result;
}

static inline void raise_flag(bool *flag)
{
    __atomic_store_n(flag, true, __ATOMIC_RELEASE);
}

static inline bool is_raised(const bool *flag)
{
    return __atomic_load_n(flag, __ATOMIC_ACQUIRE);
}

static inline void wait_for_flag(const bool *flag)
{
    while (!is_raised(flag))
        usleep(1000);
}

static inline __attribute__((noreturn)) void sleep_forever(void)
{
    for (;;)
        pause();
}

/* A thread's work: churns until the flag is raised. */
static inline void *churn_until(void *flag)
{
    while (!is_raised((bool *)flag)) {
        churn(10);
        sched_yield();
    }
    return NULL;
}

static inline void expect_success(pid_t child)
{
    int status;
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

static inline void *load_plugin(const char *path, int flags)
{
    void *plugin = dlopen(path, RTLD_NOW | flags);
    CHECK(plugin);
    return plugin;
}

/* A plugin's function, with the type of its declaration. */
#define PLUGIN_FUNCTION(plugin, name) ((__typeof__(&(name)))dlsym(plugin, #name))
