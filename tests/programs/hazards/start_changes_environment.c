// A library empties and changes the environment before our constructor runs.
// library: early_environment.c
#include "../common.h"

int main(void)
{
    for (char **variable = environ; *variable; variable++)
        puts(*variable);
    CHECK(clearenv() == 0);
    churn(10);
    return 0;
}
