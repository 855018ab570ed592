#include "support/stacks.h"

#include "base/system/process.h"
#include "stack/module.h"
#include "support/harness.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <sys/socket.h>

enum { MOST_ANSWERS = 256 };

struct stand_in symbolizer;

static struct answer {
    const struct module *module;
    uintptr_t offset;
    const char *lines;
} answers[MOST_ANSWERS];
static unsigned answer_count;

const char *plugin_path(void)
{
    static struct text path;
    const char *executable = process_executable();
    if (!path.length)
        text_format(&path, "%.*s" PLUGIN_NAME, (int)(base_name(executable) - executable), executable);
    return text_string(&path);
}

void *plugin_open(void)
{
    void *plugin = dlopen(plugin_path(), RTLD_NOW);
    EXPECT_THAT(plugin, "%s", dlerror());
    return plugin;
}

static __typeof__(plugin_travel) *found_travel;

static void find_travel(void)
{
    found_travel = dlsym(plugin_open(), "plugin_travel");
}

void travel(struct journey journey)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_travel);
    found_travel(&journey);
}

const struct stack *made_up_stack(const char *const *frames)
{
    struct stack_draft draft = {.reach = NOT_CONFIRMABLE};
    for (; *frames; frames++) {
        bool in_libc = **frames == IN_LIBC[0];
        void *first = in_libc ? dlsym(RTLD_NEXT, "labs") : dlsym(plugin_open(), "plugin_addresses");
        uintptr_t address = (uintptr_t)first + answer_count;
        const struct module *module = module_at(address);
        EXPECT(module && module->is_runtime == in_libc && answer_count < MOST_ANSWERS);
        answers[answer_count] = (struct answer){module, address - module->bias, *frames + in_libc};
        store_release(&answer_count, answer_count + 1);
        draft.first_outside += in_libc && draft.first_outside == draft.frame_count;
        draft.pcs[draft.frame_count] = address + 1;
        draft.modules[draft.frame_count++] = module->id;
    }
    return depot_intern(&draft);
}

struct stack_draft numbered_draft(uint64_t seed, unsigned count)
{
    struct stack_draft draft = {.frame_count = count, .reach = NOT_CONFIRMABLE};
    for (unsigned i = 0; i < count; i++)
        draft.pcs[i] = 0x10000 + (i + 1 == count ? seed * MOST_FRAMES : 0) + i;
    return draft;
}

static const char *answer_to(const char *request)
{
    uintptr_t offset = strtoul(request, NULL, 16);
    for (unsigned i = load_acquire(&answer_count); i--;)
        if (answers[i].offset == offset && strstr(request, base_name(answers[i].module->path)))
            return answers[i].lines;
    return "";
}

static void *serve(void *socket)
{
    FILE *requests = fdopen((int)(intptr_t)socket, "r");
    /* From glibc 2.38 on, exit would wait for the lock of a stream that is being read. */
    __fsetlocking(requests, FSETLOCKING_BYCALLER);
    char request[8192];
    while (fgets(request, sizeof request, requests)) {
        if (symbolizer.deaths_left) {
            symbolizer.deaths_left--;
            break;
        }
        fetch_add(&symbolizer.questions, 1);
        dprintf(fileno(requests), "%s\n", answer_to(request));
    }
    fclose(requests);
    return NULL;
}

/* The linker sends the library's calls of helper_start here. */
int __wrap_helper_start(const char *subcommand, const char **problem);
int __wrap_helper_start(const char *subcommand, const char **problem)
{
    (void)subcommand;
    symbolizer.starts++;
    *problem = symbolizer.missing ? "the symbolizer is missing" : NULL;
    if (symbolizer.missing)
        return -1;
    int sockets[2];
    pthread_t thread;
    EXPECT(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets) == 0);
    EXPECT(pthread_create(&thread, NULL, serve, (void *)(intptr_t)sockets[1]) == 0);
    pthread_detach(thread);
    return sockets[0];
}
