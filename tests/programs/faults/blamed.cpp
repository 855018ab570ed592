// Faults whose first symptom, or whose innermost frame, is not the user's guilty line.
// flags: -O0 -w -fno-builtin
#include <cassert>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <string>
#include <thread>
#include <vector>

static void templates()
{
    std::map<std::string, std::vector<std::vector<int>>> table;
    table["key"].emplace_back(4);  /* DEEP */
    table["key"][0].data()[4] = 1; /* STORE */
}

static void stale_string()
{
    auto *text = new std::string(100, 'x');
    delete text;
    std::printf("%zu\n", text->size()); /* SIZE */
}

static void in_thread()
{
    std::thread(stale_string).join();
}

struct node {
    node *next;
};

static void free_list()
{
    node *head = (node *)std::calloc(1, sizeof *head);
    for (node *at = head; at; at = at->next) /* NEXT */
        std::free(at);
}

static void later_reader()
{
    char *word = (char *)std::malloc(3);
    for (int i = 0; i <= 3; i++)
        word[i] = "abc"[i]; /* COPY */
    std::puts(word);
}

static void trip_assertion()
{
    int *open = (int *)std::calloc(1, sizeof *open);
    std::free(open);
    assert(*open == 0);
}

static void wild()
{
    *(volatile int *)0x6161616161616161 = 1;
}

static void null()
{
    *(volatile int *)nullptr = 1;
}

static void aligned()
{
    std::printf("%d\n", std::aligned_alloc(64, 64) != nullptr);
}

int main(int, char **words)
{
    std::map<std::string, void (*)()> cases = {{"templates", templates},
                                               {"stale_string", stale_string},
                                               {"in_thread", in_thread},
                                               {"free_list", free_list},
                                               {"later_reader", later_reader},
                                               {"trip_assertion", trip_assertion},
                                               {"wild", wild},
                                               {"null", null},
                                               {"aligned", aligned}};
    cases.at(words[1])();
}
