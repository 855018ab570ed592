/* Usage: widths SIZE live|freed start|end OFFSET [across]
 * Reads and writes with each width, each in a packet of its own. With `across` an access ends one byte behind
 * that place, and else it begins there. */
#include "../common.h"

typedef char vector __attribute__((vector_size(16)));
static char **words;
static char *kept[16];

static SEPARATE void *place(size_t width)
{
    static size_t count;
    size_t size = strtoul(words[1], NULL, 10);
    char *packet = kept[count++] = calloc(size, 1); /* ALLOCATED */
    char *at = packet + (strcmp(words[3], "end") ? 0 : size) + strtol(words[4], NULL, 10);
    if (strcmp(words[2], "freed") == 0)
        free(OPAQUE(packet)); /* FREED */
    USE(kept);
    return words[5] ? at + 1 - width : at;
}

#define AT(type) (((volatile struct __attribute__((packed)) { type value; } *)place(sizeof(type)))->value)

int main(int argc, char **argv)
{
    words = argv;
    USE(AT(uint8_t));                 /* read1 */
    USE(AT(uint16_t));                /* read2 */
    USE(AT(uint32_t));                /* read4 */
    USE(AT(uint64_t));                /* read8 */
    volatile vector all = AT(vector); /* read16 */
    AT(uint8_t) = argc;               /* write1 */
    AT(uint16_t) = argc;              /* write2 */
    AT(uint32_t) = argc;              /* write4 */
    AT(uint64_t) = argc;              /* write8 */
    vector ones = all | 1;
    AT(vector) = ones; /* write16 */
    return 0;
}
