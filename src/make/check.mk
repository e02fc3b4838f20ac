# make lint and make sanitize.
.PHONY: lint lint-format lint-lua sanitize sanitize-build

C_FILES := $(shell find src tests -name '*.[ch]' -o -name '*.cpp')
STRICT_WARNINGS = -Werror -Wundef -Wpointer-arith -Wold-style-definition -Wredundant-decls \
  -Wduplicated-cond -Wduplicated-branches -Wlogical-op
# A plug-in cannot be compiled without the headers of its library.
LINTED = $(filter %.cpp,$(C_FILES)) \
  $(filter-out $(if $(MPI_PLUGIN),,src/sweep/mpi/%) $(if $(GENERATOR),,src/eval/llvm/%), \
    $(filter %.c,$(C_FILES)))
LINT_CFLAGS = $(PROJECT_CFLAGS) $(patsubst -I%,-isystem %,$(MPI_CFLAGS)) $(LLVM_CFLAGS)
# The analyzer explores a tenth of the states that it would, which takes a quarter of the time.
# Clang does not know `#pragma GCC ivdep`.
ANALYZER_NODES ?= 22500
TIDY_FLAGS = -Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES) -Wno-unknown-pragmas
# clang-tidy counts, on its standard error, the warnings that it hides in system headers.
tidy = report=$$(clang-tidy --quiet $< -- $(1) $(TIDY_FLAGS) 2>&1) \
  || { echo "$$report"; exit 1; }
lint_c = $(call tidy,$(LINT_CFLAGS) $(1)); \
  $(CC) $(LINT_CFLAGS) $(STRICT_WARNINGS) $(1) -fsyntax-only $<

lint: $(LINTED:%=lint/%) lint-format lint-lua

lint-format:
	@clang-format --dry-run -Werror $(C_FILES)

lint-lua:
	@luacheck --quiet --no-color .

lint/%.simd.c: %.simd.c
	@$(call lint_c,-DLS_VARIANT=plain_narrow -DLS_WIDE=0)
	@$(call lint_c,-DLS_VARIANT=plain_wide -DLS_WIDE=1)

lint/%.c: %.c
	@$(call lint_c,)

lint/%.cpp: %.cpp
	@$(call tidy,-std=gnu++17 $(patsubst -I%,-isystem %,$(shell pkg-config --cflags eigen3)))

SANITIZED = $(abspath $(BUILD))/sanitize
SANITIZERS = -fsanitize=address,undefined -fno-sanitize-recover=all
# With every access checked, the unrolled copies of the kernels would take minutes to compile.
ROLLED_KERNELS = -Dalways_inline=

# Stock Lua cannot load a sanitized module, so the specs that use it get the plain one.
sanitize-build: all
	@$(MAKE) LLVM_CONFIG=no BUILD='$(BUILD)/sanitize' CFLAGS='-Og -g1 $(SANITIZERS)' \
	  KERNEL_CFLAGS=$(ROLLED_KERNELS) '$(BUILD)/sanitize/liestep'
	@cp $(BUILD)/liestep.so $(PLUGINS) '$(SANITIZED)'

# Reports go to files, so that one from a process that a spec expected to fail is seen too.
sanitize: sanitize-build
	@rm -f '$(SANITIZED)'/report.*
	@LIESTEP='$(SANITIZED)/liestep' LIESTEP_PLAIN='$(abspath $(BUILD))/liestep' JOBS=$(JOBS) \
	  SANITIZER_REPORTS='$(SANITIZED)/report' \
	  ASAN_OPTIONS='log_path="$(SANITIZED)/report":allocator_may_return_null=1:malloc_context_size=6' \
	  LSAN_OPTIONS='suppressions="$(CURDIR)/tests/support/leaks.txt":print_suppressions=0' \
	  UBSAN_OPTIONS='log_path="$(SANITIZED)/report":print_stacktrace=1' \
	  '$(SANITIZED)/liestep' tests/run.lua $(SPECS)
