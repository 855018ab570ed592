// Runs a program under a filter from before its exec. It kills for the calls that a heap debugger might
// want, and that systemd's @system-service and Docker's default profile do not both allow.
#include "../common.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#define KILL(name)                                                                                           \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##name, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)

int main(int count, char **words)
{
    struct sock_filter code[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                 KILL(mincore),
                                 KILL(userfaultfd),
                                 KILL(ptrace),
                                 KILL(process_vm_readv),
                                 KILL(process_madvise),
                                 KILL(perf_event_open),
                                 KILL(pkey_mprotect),
                                 KILL(pkey_alloc),
                                 KILL(kcmp),
                                 KILL(unshare),
                                 KILL(mbind),
                                 KILL(move_pages),
                                 KILL(bpf),
                                 KILL(pidfd_getfd),
                                 KILL(io_uring_setup),
                                 KILL(personality),
                                 BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    CHECK(count > 1 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER,
                &(struct sock_fprog){sizeof code / sizeof *code, code}) == 0);
    return execv(words[1], words + 1);
}
