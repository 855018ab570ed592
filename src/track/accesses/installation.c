#include "track/accesses/installation.h"

#include "base/system/sys.h"
#include "track/accesses/stub_entry.h"

#include <sys/mman.h>

#ifndef MADV_POPULATE_WRITE
#define MADV_POPULATE_WRITE 23
#endif

typedef int32_t __attribute__((aligned(1), may_alias)) unaligned_offset;

static size_t size_with_link(const struct copy_header *header)
{
    return CODE_PAGE + round_up(header->size, CODE_PAGE);
}

static bool reserve_at(uintptr_t address, const struct copy_header *header)
{
    long got = sys_call(SYS_mmap, address - CODE_PAGE, size_with_link(header), PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0);
    if (got > 0 && (uintptr_t)got != address - CODE_PAGE) /* an old kernel takes the address for a hint */
        sys_call(SYS_munmap, got, size_with_link(header));
    return (uintptr_t)got == address - CODE_PAGE;
}

/* The address that the rewriter chose, or else any from which the whole module is in reach. 0 if none is
 * free. */
static uintptr_t reserve(const struct dl_phdr_info *module, const struct copy_header *header)
{
    enum { STEPS = 1024 };
    if (reserve_at(module->dlpi_addr + header->address, header))
        return module->dlpi_addr + header->address;
    int64_t lowest = (int64_t)header->reach - INT32_MAX + 2 * CODE_PAGE;
    int64_t highest = INT32_MAX - (int64_t)size_with_link(header);
    for (int64_t step = 0; step < STEPS; step++) {
        int64_t address =
            (int64_t)round_down(module->dlpi_addr + lowest + (highest - lowest) / STEPS * step, CODE_PAGE);
        if (address > (int64_t)MIB && reserve_at(address, header))
            return address;
    }
    return 0;
}

/* Mapped from its file, a copy takes memory only where it runs, and shares that with other processes. */
static bool load(uintptr_t address, uintptr_t bias, int file, const struct copy_header *header)
{
    int32_t moved = (int32_t)(address - (bias + header->address));
    if (!moved && sys_call(SYS_mmap, address, header->size, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_FIXED,
                           file, 0) > 0)
        return true;
    if (sys_call(SYS_pread64, file, address, header->size, 0) != header->size)
        return false;
    const uint32_t *fields = (const uint32_t *)(address + header->relocations);
    for (size_t i = 0; moved && i < header->relocation_count; i++)
        *(unaligned_offset *)(address + fields[i]) -= moved;
    return sys_call(SYS_mprotect, address, header->size, PROT_READ | PROT_EXEC) == 0;
}

/* Makes a system call for each segment of code. */
static bool call_for_text(const struct dl_phdr_info *module, long call, int argument)
{
    bool is_done = true;
    for (const Elf64_Phdr *header = module->dlpi_phdr; header < module->dlpi_phdr + module->dlpi_phnum;
         header++) {
        uintptr_t begin = module->dlpi_addr + header->p_vaddr;
        if (header->p_type == PT_LOAD && header->p_flags & PF_X)
            is_done &= sys_call(call, round_down(begin, CODE_PAGE), header->p_filesz + begin % CODE_PAGE,
                                argument) == 0;
    }
    return is_done;
}

static void apply_patches(const struct copy *copy)
{
    const struct copy_header *header = copy_header_of(copy);
    const struct patch *patches = COPY_PART(struct patch, header, patches);
    for (const struct patch *patch = patches; patch < patches + header->patch_count; patch++) {
        uint8_t *at = (uint8_t *)(copy->bias + patch->original);
        if (patch->kind == PATCH_SHORT_JUMP) {
            at[0] = OPCODE_SHORT_JUMP;
            at[1] = patch->to - patch->original - SHORT_JUMP_SIZE;
        } else {
            at[0] = patch->kind == PATCH_CALL ? OPCODE_CALL : OPCODE_JUMP;
            *(unaligned_offset *)(at + 1) =
                (int32_t)(copy->memory.begin + patch->to - (uintptr_t)at - NEAR_JUMP_SIZE);
        }
    }
}

struct copy *copy_install(const struct dl_phdr_info *module, int file, const struct copy_header *header,
                          const char **problem)
{
    uintptr_t address = reserve(module, header);
    *problem = address ? "memory may not be made executable" : "there is no room for its copy";
    struct copy *copy = NULL;
    if (address && load(address, module->dlpi_addr, file, header)) {
        *(struct copy_link *)(address - CODE_PAGE) = (struct copy_link){stub_entry, module->dlpi_addr};
        /* A handler must not find a function half patched. */
        uint64_t mask = sys_signal_mask(SIG_BLOCK, UINT64_MAX);
        if (call_for_text(module, SYS_mprotect, PROT_READ | PROT_WRITE | PROT_EXEC) &&
            (copy = copies_add((const struct copy_header *)address, module->dlpi_addr))) {
            call_for_text(module, SYS_madvise, MADV_POPULATE_WRITE);
            apply_patches(copy);
        }
        call_for_text(module, SYS_mprotect, PROT_READ | PROT_EXEC);
        sys_signal_mask(SIG_SETMASK, mask);
    }
    if (address && !copy)
        sys_call(SYS_munmap, address - CODE_PAGE, size_with_link(header));
    return copy;
}

void copy_withdraw(const struct dl_phdr_info *module)
{
    /* The pages come from the module's file again. */
    call_for_text(module, SYS_munlock, 0);
    call_for_text(module, SYS_madvise, MADV_DONTNEED);
}

void copy_unmap(struct copy *copy)
{
    const struct copy_header *header = copy_header_of(copy);
    copies_remove(copy);
    sys_call(SYS_munmap, (uintptr_t)header - CODE_PAGE, size_with_link(header));
}
