#include "track/exit/inheritance.h"

#include "base/options/options.h"
#include "base/system/lock.h"
#include "base/system/mapping.h"
#include "base/system/process.h"
#include "base/system/sys.h"
#include "base/text/own_code.h"
#include "base/text/slice.h"
#include "report/gaps.h"
#include "report/listener_client.h"
#include "track/faults/muting.h"

#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/single_threaded.h>
#include <unistd.h>

#define PRELOAD "LD_PRELOAD="
#define OPTION_PREFIX "CKALLOC_"

/* PRELOAD with our library alone, or NULL if nothing is passed on. */
static const char *preload;
static char **settings;
static size_t setting_count;

/* The setting of FAILED_PID, or empty. It comes last, and so wins over an ancestor's. */
static char failure[sizeof OPTION_PREFIX "FAILED_PID=2147483647"];

static void unmute(const bool *unused)
{
    (void)unused;
    muting_change_in_thread(false);
}

/* Our own calls of libc are checked too. A bad string of the program's is the fault of the call that was
 * given it, and has been reported there. */
#define READS_PROGRAM_STRINGS                                                                                \
    __attribute__((cleanup(unmute), unused)) const bool muted = (muting_change_in_thread(true), true)

static bool starts_with(const char *string, const char *prefix)
{
    return strncmp(string, prefix, strlen(prefix)) == 0;
}

/* The loader goes by the last one. */
static const char *preloads_in(char *const *variables)
{
    const char *list = "";
    for (; variables && *variables; variables++)
        list = starts_with(*variables, PRELOAD) ? *variables + strlen(PRELOAD) : list;
    return list;
}

static struct slice our_library_in(const char *list)
{
    for (; *list; list += strspn(list, ": ")) {
        struct slice library = {list, strcspn(list, ": ")};
        if (memmem(library.bytes, library.length, "libckalloc", strlen("libckalloc")))
            return library;
        list += library.length;
    }
    return (struct slice){0};
}

void inheritance_start(void)
{
    char *const *first = process_first_environment();
    struct slice library = options_are_for_gate() ? our_library_in(preloads_in(first)) : (struct slice){0};
    size_t count = 0;
    for (size_t i = 0; library.length && first[i]; i++)
        count += starts_with(first[i], OPTION_PREFIX);
    if (!count || !(settings = metadata_allocate(count * sizeof *settings)))
        return;
    for (; *first; first++)
        if (starts_with(*first, OPTION_PREFIX) &&
            (settings[setting_count] = metadata_copy_string(*first, strlen(*first))))
            setting_count++;
    char space[256];
    struct text line = TEXT_IN(space);
    text_format(&line, PRELOAD "%.*s", (int)library.length, library.bytes);
    preload = metadata_copy_string(line.bytes, line.length);
    text_release(&line);
}

void inheritance_note_failure(void)
{
    struct text setting = TEXT_IN(failure);
    text_format(&setting, OPTION_PREFIX "FAILED_PID=%d", process_pid());
    text_string(&setting);
}

static bool has_variable_of(const char *setting, char *const *variables)
{
    size_t name_length = strcspn(setting, "=") + 1;
    for (; variables && *variables; variables++)
        if (strncmp(*variables, setting, name_length) == 0)
            return true;
    return false;
}

size_t inheritance_room(char *const *variables)
{
    if (!preload)
        return 0;
    READS_PROGRAM_STRINGS;
    const char *list = preloads_in(variables);
    bool is_whole = our_library_in(list).length && !failure[0];
    for (size_t i = 0; is_whole && i < setting_count; i++)
        is_whole = has_variable_of(settings[i], variables);
    if (is_whole)
        return 0;
    size_t count = setting_count + 3;
    for (; variables && *variables; variables++)
        count++;
    return count * sizeof(char *) + strlen(preload) + strlen(list) + sizeof ":";
}

char **inheritance_add(char *const *variables, void *room)
{
    READS_PROGRAM_STRINGS;
    const char *list = preloads_in(variables);
    bool lacks_library = !our_library_in(list).length;
    char **end = room;
    for (char *const *variable = variables; variable && *variable; variable++)
        if (!lacks_library || !starts_with(*variable, PRELOAD))
            *end++ = *variable;
    for (size_t i = 0; i < setting_count; i++)
        if (!has_variable_of(settings[i], variables))
            *end++ = settings[i];
    if (failure[0])
        *end++ = failure;
    if (lacks_library) {
        *end = (char *)(end + 2);
        stpcpy(stpcpy(stpcpy(*end, preload), *list ? ":" : ""), list);
        end++;
    }
    *end = NULL;
    return room;
}

bool inheritance_replace_environ(char **variables, const char *call_name)
{
    if (variables == environ)
        return false;
    if (!__libc_single_threaded) {
        gap_report("no-preload", "a command of %s, as the preload has left the environment", call_name);
        return false;
    }
    environ = variables;
    return true;
}

static bool names_no_loader(int file)
{
    ElfW(Ehdr) elf;
    ElfW(Phdr) header;
    if (sys_call(SYS_read, file, &elf, sizeof elf) != sizeof elf ||
        memcmp(elf.e_ident, ELFMAG, SELFMAG) != 0 || elf.e_ident[EI_CLASS] != ELFCLASS64)
        return false;
    for (size_t i = 0; i < elf.e_phnum; i++)
        if (sys_call(SYS_pread64, file, &header, sizeof header, elf.e_phoff + i * sizeof header) !=
                sizeof header ||
            header.p_type == PT_INTERP)
            return false;
    return true;
}

static bool is_static(const char *path)
{
    /* The kernel looks first, as it answers a wild pointer with an error. The system's own, such as ldconfig
     * and the loader, are no program under test. */
    if (sys_call(SYS_faccessat, AT_FDCWD, path, X_OK) != 0 || !strchr(path, '/') || is_system_module(path))
        return false;
    int file = sys_open(path, O_RDONLY | O_NONBLOCK);
    bool answer = file >= 0 && names_no_loader(file);
    sys_close(file);
    return answer;
}

/* ONLY and the listener's skips choose among programs, by rules that are applied only inside them. */
bool inheritance_reaches(const char *path)
{
    READS_PROGRAM_STRINGS;
    if (!preload || options.only || listener_may_skip_children() || locks_held || !path || !is_static(path))
        return true;
    gap_report("unreachable", "%s is statically linked, so the library cannot be preloaded", path);
    return false;
}
