# Generates the rules of a large project and walks them: macros, pattern matching and hash tables.
digits := 0 1 2 3 4 5 6 7 8 9
hundred := $(foreach tens,$(digits),$(addprefix $(tens),$(digits)))
define library
$(1)_sources := $(foreach name,$(hundred),$(1)/north$(name).c $(1)/south$(name).c)
$(1)_objects := $$(patsubst %.c,out/%.o,$$($(1)_sources))
$$(foreach source,$$($(1)_sources),$$(eval out/$$(source:.c=.o): $$(source) $(1)/common.h))
$(1).a: $$($(1)_objects)
everything += $(1).a $$($(1)_objects) $$($(1)_sources) $(1)/common.h
endef
all:
$(foreach name,$(hundred),$(eval $(call library,part$(name)))$(eval $(call library,test$(name))))
.PHONY: all $(everything)
all: $(filter %.a,$(everything))
	@echo $(words $(sort $(everything)))
