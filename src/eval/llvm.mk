# The code generator, for x86-64. LLVM_CONFIG names the LLVM to use, and `no` leaves it out.
ifndef LLVM_CONFIG
LLVM_CONFIG := $(or $(if $(X86),$(shell for name in llvm-config llvm-config-14; do \
  [ -e "$$($$name --includedir 2>/dev/null)/llvm-c/Transforms/PassBuilder.h" ] && echo $$name && break; \
  done)),no)
endif

ifneq ($(LLVM_CONFIG),no)
LLVM_CFLAGS ?= -isystem $(shell $(LLVM_CONFIG) --includedir)
LLVM_LIBS ?= $(shell $(LLVM_CONFIG) --ldflags --libs) -Wl,-rpath,$(shell $(LLVM_CONFIG) --libdir)
GENERATOR = $(BUILD)/liestep-llvm

all paper: $(GENERATOR)

$(GENERATOR): src/eval/llvm/main.c
	@mkdir -p $(@D)
	$(SAY)$(CC) $(PROJECT_CFLAGS) $(LLVM_CFLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) $< $(LLVM_LIBS) -o $@
endif
