#include "base/suppress/access_match.h"

#include "base/text/glob.h"

#include <string.h>

enum { WORD = 8 };

/* libc's calls that move bytes through the kernel, and memcheck's names for what they do there. */
static const struct transfer {
    char calls[40], system_calls[32];
    bool is_buffered;
} transfers[] = {
    {"read", "read", false},
    {"write", "write", false},
    {"fread*,fgets*", "read", true},
    {"fwrite*,fputs*,puts", "write,writev", true},
    {"pread,pread64", "pread,pread64", false},
    {"pwrite,pwrite64", "pwrite,pwrite64", false},
    {"readv,preadv*", "readv,preadv*", false},
    {"writev,pwritev*", "writev,pwritev*", false},
    {"recv,recvfrom", "*recv,*recvfrom", false},
    {"send,sendto", "*send,*sendto", false},
    {"recvmsg,recvmmsg", "*recvmsg,*recvmmsg", false},
    {"sendmsg", "*sendmsg", false},
    {"getrandom", "getrandom", false},
    {"getcwd", "getcwd", false},
    {"getdents64", "getdents64", false},
    {"readlink*", "readlink*", false},
};

const struct system_parameter *system_parameter_of(const char *call, bool is_write)
{
    static const struct system_parameter written[] = {
        {"read", "read(buf)", ""},
        {"pread,pread64", "pread64(buf)", ""},
        {"readv", "readv(vector[...])", ""},
        {"recv,recvfrom", "socketcall.recvfrom(buf)", ""},
        {"recvmsg", "recvmsg(msg.msg_iov[0])", ""},
        {"readlink", "readlink(buf)", ""},
        {"getcwd", "getcwd(buf)", ""},
    };
    static const struct system_parameter read[] = {
        {"write", "write(buf)", ""},
        {"pwrite,pwrite64", "pwrite64(buf)", ""},
        {"writev", "writev(vector[...])", ""},
        {"send,sendto", "socketcall.sendto(msg)", ""},
        {"sendmsg", "sendmsg(msg.msg_iov[0])", ""},
        {"open,open64,openat,openat64", "openat(filename)", ""},
        {"stat,stat64,lstat*,fstatat*", "fstatat(file_name)", "fstatat"},
        {"access", "access(pathname)", ""},
        {"unlink", "unlink(pathname)", ""},
        {"mkdir", "mkdir(pathname)", ""},
        {"rmdir", "rmdir(pathname)", ""},
        {"chdir", "chdir(path)", ""},
        {"chmod", "chmod(path)", ""},
        {"rename", "rename(oldpath)", ""},
        {"execv,execve,execvp,execvpe", "execve(filename)", "*exec*"},
        {"exit,quick_exit", "exit_group(status)", ""},
        {"_exit,_Exit", "exit_group(status)", "_Exit"},
    };
    const struct system_parameter *rows = is_write ? written : read;
    for (size_t i = 0; i < (is_write ? COUNT_OF(written) : COUNT_OF(read)); i++)
        if (glob_list_matches(rows[i].calls, call))
            return &rows[i];
    return NULL;
}

static const struct transfer *transfer_by(const char *call)
{
    for (size_t i = 0; i < COUNT_OF(transfers); i++)
        if (glob_list_matches(transfers[i].calls, call))
            return &transfers[i];
    return NULL;
}

static bool is_transfer(const char *system_call)
{
    for (size_t i = 0; i < COUNT_OF(transfers); i++)
        if (glob_list_matches(transfers[i].system_calls, system_call))
            return true;
    return false;
}

static bool is_made_by_kernel(const char *call, const char *system_call)
{
    const struct transfer *transfer = transfer_by(call);
    if (transfer)
        return glob_list_matches(transfer->system_calls, system_call);
    /* All other checked calls take paths. */
    return call[0] && !is_transfer(system_call) &&
           !glob_list_matches(
               "*mem*,str*,stp*,wc*,bcopy,bcmp,*bzero,ato*,*printf,*scanf,fputws,*free*,*alloc*,*delete*",
               call);
}

/* Memcheck has its own string functions, which go by bytes, and copies that go by up to a word. */
static bool call_has_size(const char *call, size_t size)
{
    const struct transfer *transfer = transfer_by(call);
    if (transfer && !transfer->is_buffered)
        return false;
    if (glob_list_matches("strlen,strnlen,st?cpy,st?ncpy,str*cat,str*cmp,str*chr*", call))
        return size == 1;
    return size <= WORD || call[0] == 'w';
}

/* A store may have changed only some of its bytes, and a loop of them many more. */
static bool bad_bytes_allow_size(const struct finding_view *finding, size_t size)
{
    size_t begin = finding->offset;
    size_t end = begin + finding->length;
    if (!finding->length || finding->length >= smaller(size, WORD + 1))
        return true;
    if (size <= WORD)
        return begin % size == 0 || end % size == 0;
    return !(finding_view_topics(finding) & TOPIC_USE_AFTER_FREE) &&
           (finding->offset < 0 ? begin : end) % size == 0;
}

bool call_is_system_call(const char *call)
{
    return transfer_by(call) ? !glob_list_matches("fputs*,puts", call) : is_made_by_kernel(call, "");
}

/* Within libc, one unset value often both decides a branch and forms an address. */
static bool use_is_of_kind(const struct finding_view *finding, const struct suppression *entry)
{
    const char *call = finding->found.call;
    if (entry->system_call)
        return is_made_by_kernel(call, entry->system_call);
    return !entry->use || (call[0] ? !call_is_system_call(call) : strcmp(entry->use, finding->use) == 0);
}

bool access_is_of_kind(const struct finding_view *finding, const struct suppression *entry)
{
    const char *call = finding->is_exact ? finding->found.call : "";
    if (entry->is_for_requests)
        return finding->is_request;
    if (finding_view_is_use(finding))
        return use_is_of_kind(finding, entry);
    if (!(finding_view_topics(finding) & (TOPICS_OF_ACCESSES | TOPIC_CRASH)))
        return true;
    if (entry->system_call)
        return is_made_by_kernel(call, entry->system_call);
    if (!entry->access_size)
        return true;
    if (call[0])
        return call_has_size(call, entry->access_size);
    return finding->access_size ? finding->access_size == entry->access_size
                                : bad_bytes_allow_size(finding, entry->access_size);
}
