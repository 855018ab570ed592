#include "base/containers/sort.h"

#include <stdint.h>

typedef uint64_t __attribute__((may_alias)) item_word;

struct heap {
    item_word *words;
    size_t item_words;
    bool (*comes_before)(const void *a, const void *b);
};

static item_word *item(const struct heap *heap, size_t index)
{
    return heap->words + index * heap->item_words;
}

static void swap(const struct heap *heap, size_t a, size_t b)
{
    for (size_t i = 0; i < heap->item_words; i++) {
        item_word kept = item(heap, a)[i];
        item(heap, a)[i] = item(heap, b)[i];
        item(heap, b)[i] = kept;
    }
}

static void sift_down(const struct heap *heap, size_t parent, size_t count)
{
    for (size_t child; (child = 2 * parent + 1) < count; parent = child) {
        child += child + 1 < count && heap->comes_before(item(heap, child), item(heap, child + 1));
        if (!heap->comes_before(item(heap, parent), item(heap, child)))
            return;
        swap(heap, parent, child);
    }
}

void sort_items(void *items, size_t count, size_t size, bool (*comes_before)(const void *a, const void *b))
{
    struct heap heap = {items, size / sizeof(item_word), comes_before};
    for (size_t i = count / 2; i--;)
        sift_down(&heap, i, count);
    while (count > 1) {
        swap(&heap, 0, --count);
        sift_down(&heap, 0, count);
    }
}
