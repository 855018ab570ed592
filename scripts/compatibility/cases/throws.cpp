#include <cstdio>
#include <map>
#include <stdexcept>
#include <string>

int main()
{
    std::map<std::string, int> ages{{"a key that is too long to be stored inline", 1}};
    try {
        return ages.at("missing");
    } catch (const std::out_of_range &) {
        std::puts("caught");
    }
}
