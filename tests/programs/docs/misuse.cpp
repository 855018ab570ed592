/* One misuse of the heap for each kind of finding. The argument chooses it. */
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string_view>

struct node {
    node *next;
    int value;
};

static int underflow()
{
    char *line = static_cast<char *>(calloc(16, 1));
    line[strlen(line) - 1] = '\0';
    free(line);
    return 0;
}

static int long_copy(const char *name)
{
    char *copy = static_cast<char *>(malloc(8));
    strcpy(copy, name);
    free(copy);
    return 0;
}

static int stale_write()
{
    node *item = new node;
    delete item;
    item->value = 7;
    return 0;
}

static int double_free()
{
    void *buffer = malloc(32);
    free(buffer);
    free(buffer);
    return 0;
}

static int inner_free()
{
    char *text = strdup("  padded");
    free(text + strspn(text, " "));
    return 0;
}

static int mismatch()
{
    int *values = new int[10];
    delete values;
    return 0;
}

static int unset_pointer()
{
    node *item = new node;
    return item->next->value;
}

static int lose_list()
{
    node *head = new node{};
    head->next = new node{};
    return head->value;
}

static int overflow()
{
    char *word = static_cast<char *>(malloc(10));
    word[10] = '\0';
    free(word);
    return 0;
}

static int long_sum()
{
    int *days = new int[5]{};
    int total = 0;
    for (int day = 0; day <= 5; day++)
        total += days[day];
    delete[] days;
    return 0 * total;
}

struct job {
    int id = 1;
    int retries;
};

static int unset_member()
{
    job *next = new job;
    if (next->retries != 0)
        puts("retrying");
    delete next;
    return 0;
}

int main(int argc, char **argv)
{
    std::string_view chosen = argc > 1 ? argv[1] : "";
    if (chosen == "underflow")
        return underflow();
    if (chosen == "long-copy")
        return long_copy(argv[1]);
    if (chosen == "stale-write")
        return stale_write();
    if (chosen == "double-free")
        return double_free();
    if (chosen == "inner-free")
        return inner_free();
    if (chosen == "mismatch")
        return mismatch();
    if (chosen == "unset-pointer")
        return unset_pointer();
    if (chosen == "overflow")
        return overflow();
    if (chosen == "long-sum")
        return long_sum();
    if (chosen == "unset-member")
        return unset_member();
    if (chosen == "leak")
        return lose_list();
    return 2;
}
