// A Ruby extension that loses two packets of its own in each call, while Ruby keeps the exception.
// flags: -O0
#include <stdlib.h>

extern unsigned long rb_eArgError;
void rb_raise(unsigned long kind, const char *format, ...);
void rb_define_global_function(const char *name, unsigned long (*function)(unsigned long), int arguments);
void *ruby_xmalloc(size_t size);
void Init_plugin(void);

static unsigned long decline(unsigned long self)
{
    void *first = malloc(33);        /* FROM_LIBC */
    void *second = ruby_xmalloc(55); /* FROM_HOST */
    rb_raise(rb_eArgError, "this request is declined, and leaves %p and %p behind", first, second);
    return self;
}

void Init_plugin(void)
{
    rb_define_global_function("decline", decline, 0);
}
