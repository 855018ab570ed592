// glibc's calls for statistics and tuning still work.
#include "../common.h"

int main(void)
{
    CHECK(mallopt(M_MMAP_THRESHOLD, 64 * 1024) == 1 && mallopt(M_PERTURB, 0x55) == 1);
    void *kept = filled_block(1000, 'k');
    void *zeroes = OPAQUE(calloc(1, 5 << 20));
    CHECK(zeroes && all_bytes_are(zeroes, 5 << 20, 0));
    churn(100);
#if __GLIBC_PREREQ(2, 33)
    struct mallinfo2 usage = mallinfo2();
    CHECK(usage.uordblks + usage.hblkhd >= 5 << 20);
#endif
    malloc_trim(0);
    FILE *sink = fopen("/dev/null", "w");
    CHECK(sink && malloc_info(0, sink) == 0 && fclose(sink) == 0);
    CHECK(all_bytes_are(kept, 1000, 'k'));
    free(kept);
    free(zeroes);
    return 0;
}
