/* Instructions whose operand lies partly outside a packet, but which touch only what is inside. */
#include "../stray.h"

#include <immintrin.h>

static SEPARATE __attribute__((target("avx2"))) void with_avx2(int *numbers, long last)
{
    __m256i three = _mm256_setr_epi32(-1, -1, -1, 0, 0, 0, 0, 0);
    __m256i tail = _mm256_maskload_epi32(numbers + 5, three);
    _mm256_maskstore_epi32(numbers + 5, three, _mm256_add_epi32(tail, tail));
    __m256i indices = _mm256_setr_epi32(8, 9, 15, 16, 17, 18, 0, 1);
    __m256i some = _mm256_mask_i32gather_epi32(tail, OPAQUE(numbers - 8), indices, three, sizeof(int));
    printf("%d\n", _mm256_extract_epi32(some, 2));
    volatile __m256i all = *(volatile __m256i_u *)(numbers + last - 7); /* STRAY */
    all = *(volatile __m256i_u *)(numbers + 7 - last);                  /* STRAY */
    (void)all;
}

static SEPARATE __attribute__((target("avx512f"))) void with_avx512(int *numbers)
{
    __mmask16 mask = OPAQUE(0x0ff0);
    __m512i all = _mm512_maskz_loadu_epi32(mask, numbers - 4);
    _mm512_mask_storeu_epi32(numbers - 4, mask, _mm512_add_epi32(all, all));
    _mm512_mask_compressstoreu_epi32(numbers + 7, OPAQUE(0x20), all);
    all = _mm512_maskz_expandloadu_epi32(OPAQUE(0x100), numbers + 7);
    printf("%d\n", _mm512_reduce_add_epi32(all));
}

int main(void)
{
    if (!__builtin_cpu_supports("avx2"))
        skip_test("the processor lacks AVX2");
    int *numbers = (int *)new_numbers();
    __builtin_prefetch(numbers + COUNT);
    __builtin_prefetch(numbers - 1, 1);
    _mm_maskmoveu_si128(_mm_set1_epi8(0), _mm_setr_epi32(-1, 0, 0, 0), (char *)(numbers + 7));
    with_avx2(numbers, last_index());
    if (__builtin_cpu_supports("avx512f"))
        with_avx512(numbers);
    printf("%d %d\n", numbers[5], numbers[7]);
    return 0;
}
