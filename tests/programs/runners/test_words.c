#include "words.h"

int main(void)
{
    int right = count_words("one two  three") == 3 && count_words("one") == 1 && count_words(" a b ") == 2;
    return right ? EXIT_SUCCESS : EXIT_FAILURE;
}
