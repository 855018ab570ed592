/* write_lines SOURCE TARGET
 * Times appending the lines of SOURCE to TARGET, with one write each and nothing else. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "measure.h"

int main(int argc, char **argv)
{
    if (argc != 3)
        fail("expected two files");
    int source = open(argv[1], O_RDONLY), target = open(argv[2], O_WRONLY | O_CREAT | O_APPEND, 0666);
    off_t size = lseek(source, 0, SEEK_END);
    const char *text = mmap(NULL, size, PROT_READ, MAP_PRIVATE | MAP_POPULATE, source, 0);
    if (text == MAP_FAILED || target < 0 || text[size - 1] != '\n')
        fail("cannot read whole lines from the first file, or cannot open the second");

    long lines = 0;
    double start = seconds();
    for (const char *line = text; line < text + size; lines++) {
        ssize_t length = (const char *)rawmemchr(line, '\n') + 1 - line;
        if (write(target, line, length) != length)
            fail("cannot write a line");
        line += length;
    }
    print_step_time(start, lines);
    return 0;
}
