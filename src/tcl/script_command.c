/* `memory` as a command of Tcl scripts. This adds Tcl's conventions for arguments and errors to control/. */
#include "tcl/core.h"

#include <pthread.h>
#include <string.h>

enum { MOST_FORMS = 64, MOST_WORDS = 3 };

/* Sorted, and ended by one without a name, as Tcl_GetIndexFromObjStruct wants them. */
static struct command_form forms[MOST_FORMS + 1] = {{"objs", " FILE", 1, 1}};

static void list_forms(void)
{
    struct command_form form;
    for (size_t count = 1; count < MOST_FORMS && ck_private_command_form(count - 1, &form); count++) {
        size_t position = count;
        for (; position && strcmp(forms[position - 1].name, form.name) > 0; position--)
            forms[position] = forms[position - 1];
        forms[position] = form;
    }
}

static const struct command_form *find_form(Tcl_Interp *interp, Tcl_Obj *word)
{
    typedef int lookup(Tcl_Interp *, Tcl_Obj *, const void *, ptrdiff_t, const char *, int, int *);
    int index;
    int result =
        CORE_AS(lookup, "Tcl_GetIndexFromObjStruct")(interp, word, forms, sizeof *forms, "option", 0, &index);
    return result == TCL_OK ? &forms[index] : NULL;
}

/* Turns " FILE [full]" into "file ?full?". */
static int refuse_usage(Tcl_Interp *interp, ptrdiff_t known, Tcl_Obj *const *words, const char *usage)
{
    typedef void complain(Tcl_Interp *, ptrdiff_t, Tcl_Obj *const *, const char *);
    char text[64] = {0};
    for (size_t i = 0; usage[i] && i < sizeof text - 1; i++)
        text[i] = strchr("[]", usage[i])               ? '?'
                  : usage[i] >= 'A' && usage[i] <= 'Z' ? usage[i] | ' '
                                                       : usage[i];
    CORE_AS(complain, "Tcl_WrongNumArgs")(interp, known, words, text[0] ? text + 1 : NULL);
    return TCL_ERROR;
}

static void set_result(void *interp, const char *text, size_t length)
{
    Tcl_Obj *result = CORE_AS(Tcl_Obj * (const char *, ptrdiff_t), "Tcl_NewStringObj")(text, length);
    CORE(Tcl_SetObjResult)(interp, result);
}

static void set_result_without_newline(void *interp, const char *text, size_t length)
{
    set_result(interp, text, length - (length && text[length - 1] == '\n'));
}

/* With no message, the result so far is one. */
static int fail(Tcl_Interp *interp, const char *code, const char *message)
{
    if (message)
        set_result(interp, message, strlen(message));
    CORE(Tcl_SetErrorCode)(interp, "CKALLOC", code, (char *)NULL);
    return TCL_ERROR;
}

static const char *string_of(Tcl_Obj *word)
{
    return CORE_AS(char *(Tcl_Obj *, void *), "Tcl_GetStringFromObj")(word, NULL);
}

/* A file's name means what it would to `open`: in the system's encoding, and in Tcl 8 with ~ expanded. */
static const char *first_argument(const struct command_form *form, Tcl_Obj *word)
{
    const char *string = string_of(word);
    bool is_file = strstr(form->usage, "FILE") || strcmp(form->name, "onexit") == 0;
    const char *path =
        is_file && string[0] && strcmp(string, "-") != 0 ? CORE(Tcl_FSGetNativePath)(word) : NULL;
    return path ? path : string;
}

static int run_memory(void *unused, Tcl_Interp *interp, int count, Tcl_Obj *const *words)
{
    (void)unused;
    /* An interpreter can be made safe after it got the command, which writes files. */
    if (CORE(Tcl_IsSafe)(interp))
        return fail(interp, "UNSAFE", "memory is not allowed in a safe interpreter");
    if (count < 2)
        return refuse_usage(interp, 1, words, " option [arg ...]");
    const struct command_form *form = find_form(interp, words[1]);
    if (!form)
        return TCL_ERROR;
    unsigned given = count - 2;
    if (given < form->least || given > form->most || given >= MOST_WORDS)
        return refuse_usage(interp, 2, words, form->usage);
    if (strcmp(form->name, "objs") == 0)
        return fail(interp, "UNSUPPORTED",
                    "memory objs needs a Tcl built with TCL_MEM_DEBUG: this one keeps its Tcl_Obj structs in "
                    "private pools");

    const char *strings[MOST_WORDS] = {form->name};
    for (unsigned i = 1; i <= given; i++)
        strings[i] = i == 1 ? first_argument(form, words[2]) : string_of(words[i + 1]);
    /* Tcl's own table ends with a newline. */
    answer_receiver *receive = strcmp(form->name, "info") == 0 ? set_result : set_result_without_newline;
    enum control_status status =
        ck_private_command(strings, given + 1, TCL_CALL("memory check", NULL, 0), receive, interp);
    if (status == CONTROL_REFUSED)
        return fail(interp, "REFUSED", NULL);
    if (status == CONTROL_FOUND && strcmp(form->name, "check") == 0)
        return fail(interp, "DAMAGED", "a packet is damaged: see ckalloc's report");
    return TCL_OK;
}

static void create_command(Tcl_Interp *interp)
{
    static pthread_once_t listed = PTHREAD_ONCE_INIT;
    pthread_once(&listed, list_forms);
    if (!CORE(Tcl_IsSafe)(interp))
        CORE(Tcl_CreateObjCommand)(interp, "::memory", run_memory, NULL, NULL);
}

INTERPOSE(void, own_init_memory, "Tcl_InitMemory", (Tcl_Interp * interp))
{
    if (core_is_tracked())
        create_command(interp);
    else
        CORE_AS(own_init_memory, "Tcl_InitMemory")(interp);
}

/* A stock Tcl never calls Tcl_InitMemory, but every interpreter that is not safe passes through here. An
 * application's own command of that name stays. */
INTERPOSE(int, own_init, "Tcl_Init", (Tcl_Interp * interp))
{
    if (core_is_tracked() && !CORE(Tcl_FindCommand)(interp, "::memory", NULL, 0))
        create_command(interp);
    return CORE_AS(own_init, "Tcl_Init")(interp);
}
