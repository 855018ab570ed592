#include "cli/launch/program.h"

#include "base/text/slice.h"
#include "cli/common/messages.h"

#include <errno.h>
#include <fcntl.h>
#include <gelf.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/xattr.h>
#include <unistd.h>

/* This command's own ELF header, which the linker provides. The library is built for the same machine. */
extern const ElfW(Ehdr) own_header __asm__("__ehdr_start");

/* 0, or why not. */
static int check_executable(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || access(path, X_OK) != 0)
        return errno;
    return S_ISREG(status.st_mode) ? 0 : S_ISDIR(status.st_mode) ? EISDIR : EACCES;
}

static enum exit_status status_for(int error)
{
    return error == ENOENT ? STATUS_NOT_FOUND : STATUS_NOT_EXECUTABLE;
}

static char *on_path(const char *name, bool (*is_wanted)(const char *path), bool *denied)
{
    const char *folders = getenv("PATH");
    struct slice rest = slice_of(folders ? folders : "/bin:/usr/bin");
    for (bool more = true; more;) {
        struct slice folder;
        more = slice_split(&rest, ':', &folder);
        folder = folder.length ? folder : slice_of(".");
        char *path = formatted("%.*s/%s", (int)folder.length, folder.bytes, name);
        int error = check_executable(path);
        if (!error && (!is_wanted || is_wanted(path)))
            return path;
        *denied |= error == EACCES && access(path, F_OK) == 0;
        free(path);
    }
    return NULL;
}

char *program_on_path(const char *name, bool (*is_wanted)(const char *path))
{
    return on_path(name, is_wanted, &(bool){false});
}

bool program_exists(const char *name)
{
    char *path = program_on_path(name, NULL);
    bool exists = path != NULL;
    free(path);
    return exists;
}

static char *search_path(const char *name)
{
    bool denied = false;
    char *path = on_path(name, NULL, &denied);
    if (path)
        return path;
    if (denied)
        fail(STATUS_NOT_EXECUTABLE, "cannot run %s: %s", name, strerror(EACCES));
    if (!check_executable(name))
        fail(STATUS_NOT_FOUND, "cannot run %s: not found in PATH; for the one here, write ./%s", name, name);
    fail(STATUS_NOT_FOUND, "cannot run %s: not found in PATH", name);
}

char *program_find(const char *name)
{
    if (!strchr(name, '/'))
        return search_path(name);
    int error = check_executable(name);
    if (error)
        fail(status_for(error), "cannot run %s: %s", name, strerror(error));
    return needed(strdup(name));
}

struct strings program_interpreter(const char *path)
{
    static char line[256]; /* as much as the kernel reads */
    struct strings words = {0};
    FILE *file = fopen(path, "re");
    if (!file)
        return words;
    if (fgets(line, sizeof line, file) && strncmp(line, "#!", 2) == 0) {
        line[strcspn(line, "\n")] = '\0';
        char *argument = line + 2 + strspn(line + 2, " \t");
        const char *interpreter = strsep(&argument, " \t");
        strings_add(&words, interpreter);
        struct slice rest = slice_trim(slice_of(argument ? argument : ""));
        if (rest.length) {
            line[rest.bytes + rest.length - line] = '\0';
            strings_add(&words, rest.bytes);
        }
    }
    fclose(file);
    return words;
}

static const char *privilege_obstacle(const char *path)
{
    struct stat status;
    struct statvfs mount;
    if (stat(path, &status) != 0 || (statvfs(path, &mount) == 0 && mount.f_flag & ST_NOSUID))
        return NULL;
    if (status.st_mode & S_ISUID && status.st_uid != getuid())
        return "is set-uid";
    if (status.st_mode & S_ISGID && status.st_mode & S_IXGRP && status.st_gid != getgid())
        return "is set-gid";
    if (getuid() != 0 && getxattr(path, "security.capability", NULL, 0) > 0)
        return "has file capabilities";
    return NULL;
}

/* The loader names no interpreter, yet preloads when it is run by hand. Unlike a static program it has a
 * soname. */
static bool has_soname(Elf *elf, const GElf_Phdr *dynamic)
{
    Elf_Data *entries = elf_getdata_rawchunk(elf, dynamic->p_offset, dynamic->p_filesz, ELF_T_DYN);
    GElf_Dyn entry;
    for (int i = 0; gelf_getdyn(entries, i, &entry); i++)
        if (entry.d_tag == DT_SONAME)
            return true;
    return false;
}

static const char *elf_obstacle(Elf *elf)
{
    GElf_Ehdr header;
    if (!gelf_getehdr(elf, &header))
        return NULL;
    if (header.e_machine != own_header.e_machine || header.e_ident[EI_CLASS] != own_header.e_ident[EI_CLASS])
        return "is built for another architecture";
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(elf, i, &segment); i++)
        if (segment.p_type == PT_INTERP || (segment.p_type == PT_DYNAMIC && has_soname(elf, &segment)))
            return NULL;
    return "is statically linked";
}

static const char *go_obstacle(Elf *elf)
{
    size_t names;
    GElf_Shdr header;
    for (Elf_Scn *section = NULL;
         elf_getshdrstrndx(elf, &names) == 0 && (section = elf_nextscn(elf, section));) {
        const char *name = gelf_getshdr(section, &header) ? elf_strptr(elf, names, header.sh_name) : NULL;
        if (name && strcmp(name, ".go.buildinfo") == 0)
            return "is written in Go";
    }
    return NULL;
}

static const char *obstacle_in_file(const char *path, const char *(*find_obstacle)(Elf *elf))
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0)
        return NULL;
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(descriptor, ELF_C_READ, NULL);
    const char *answer = find_obstacle(elf);
    elf_end(elf);
    close(descriptor);
    return answer;
}

char *program_obstacle(const char *path)
{
    struct strings interpreter = program_interpreter(path);
    const char *binary = interpreter.count ? interpreter.items[0] : path;
    const char *obstacle = privilege_obstacle(binary);
    if (!obstacle)
        obstacle = obstacle_in_file(binary, elf_obstacle);
    char *words = obstacle
                      ? formatted("%s %s, so the library cannot be preloaded and its heap is not checked",
                                  binary, obstacle)
                      : NULL;
    free(interpreter.items);
    return words;
}

void program_execute(const char *path, char *const *arguments, char *const *environment)
{
    /* Unlike execve, this gives a script with no #! line to the shell. */
    execvpe(path, arguments, environment);
    int error = errno;
    bool lacks_interpreter = error == ENOENT && access(path, F_OK) == 0;
    say("cannot run %s: %s", path, lacks_interpreter ? "its interpreter is missing" : strerror(error));
    _exit(status_for(error)); /* in a child of `find`, the exit handlers are the parent's */
}

char *program_obstacle_at_end(const char *path)
{
    const char *reason = own_header.e_machine == EM_X86_64 ? NULL : obstacle_in_file(path, go_obstacle);
    return reason
               ? formatted(
                     "%s %s and leaves by a raw system call, so leaks and guards are not checked at its end",
                     path, reason)
               : NULL;
}
