// Unoptimised templates, deeper than DEPTH, misuse a packet after as many other stacks as the argument says.
// flags: -O0 -w
#include <cstdlib>
#include <memory>
#include <vector>

template <int LEVELS> static void branch(long path)
{
    if (path % 2)
        branch<LEVELS - 1>(path / 2);
    else
        branch<LEVELS - 1>(path / 2);
}

template <> void branch<0>(long)
{
    delete new long;
}

int main(int, char **words)
{
    for (long path = 0; path < atol(words[1]); path++)
        branch<18>(path);
    auto table = std::make_shared<std::vector<std::vector<long>>>(2, std::vector<long>(4)); /* MADE */
    long *stale = table->back().data();
    table = nullptr; /* DROPPED */
    delete stale;
}
