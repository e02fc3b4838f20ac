# make [all]    build/liestep, and the module build/liestep.so
# make paper    the paper's table, and its figures and data under out/
# make test     the specs; SPECS=tests/x_spec.lua picks some
# make install  see docs/install.md; also uninstall and dist
# make figures  the pictures of the manual; needs GraphicsMagick
# make docs, lint, sanitize, test-aarch64, bench, fuzz, clean
# `make setup GOAL...` first installs the Debian packages that the goals need.

JOBS ?= $(shell nproc)
# A -j on the command line takes precedence, and a make inside another keeps to that one's share.
MAKEFLAGS += $(if $(filter 0,$(MAKELEVEL)),-j$(JOBS)) --no-print-directory

ifneq ($(filter setup,$(MAKECMDGOALS)),)

# The goals go to a second make, since this one would ask for tools before they are installed.
GOALS = $(filter-out setup,$(MAKECMDGOALS))
.PHONY: setup goals $(GOALS)
setup:
	@sh src/make/setup.sh $(GOALS)
goals: setup
	@$(MAKE) $(GOALS)
$(GOALS): goals
	@:

else

ifneq ($(filter clean uninstall,$(MAKECMDGOALS)),)
.NOTPARALLEL:
endif

BUILD ?= build
CFLAGS ?= -O2 -g
LUA ?= lua5.4
ifndef LUA_CFLAGS
LUA_CFLAGS := $(shell pkg-config --cflags lua5.4 2>/dev/null)
endif
LUA_LIBS ?= $(shell pkg-config --libs lua5.4)
VERSION := $(shell sed -n 's/.*LS_VERSION "\(.*\)"/\1/p' src/bind/module.h)

WARNINGS = -Wall -Wextra -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wformat=2
PROJECT_CFLAGS = -std=gnu11 -D_GNU_SOURCE -Isrc $(LUA_CFLAGS) -fPIC -fvisibility=hidden -fno-plt \
  -fno-math-errno $(WARNINGS)
# GSL's own CBLAS is slow, and aborts on a bad argument.
LIBS = -lgsl -Wl,--push-state,--no-as-needed -lopenblas -Wl,--pop-state -lm -ldl

X86 := $(findstring x86_64,$(shell $(CC) -dumpmachine 2>/dev/null))
ISAS := plain $(if $(X86),avx2 avx512)
# These follow CFLAGS and take away what -march adds, since lane.h sizes its vectors by them.
FLAGS_plain = $(if $(X86),-mno-avx)
FLAGS_avx2 = -mavx2 -mfma -mno-avx512f
FLAGS_avx512 = -mavx512f -mavx512dq -mavx512vl -mfma
VARIANTS = $(foreach isa,$(ISAS),$(isa)_narrow $(isa)_wide)
KERNEL_CFLAGS ?= -O3

KERNELS = $(wildcard src/*/*.simd.c)
HOST = $(wildcard src/host/*.c)
CORE = $(filter-out $(KERNELS) $(HOST),$(wildcard src/*/*.c src/bind/*/*.c))
META = $(sort $(wildcard lua/meta/*.lua))
LIBRARY = $(sort $(wildcard lua/liestep/*.lua lua/liestep/*/*.lua lua/liestep/*/*/*.lua)) $(META)

OBJECTS = $(foreach variant,$(VARIANTS),$(KERNELS:src/%.simd.c=$(BUILD)/%.$(variant).o)) \
  $(CORE:src/%.c=$(BUILD)/%.o) $(BUILD)/library.o
HOST_OBJECTS = $(HOST:src/%.c=$(BUILD)/%.o)
# No contraction: recorded arithmetic must round as Lua's does, and compensated sums depend on it.
COMPILE = $(CC) $(PROJECT_CFLAGS) $(CPPFLAGS) $(CFLAGS) -ffp-contract=off -MMD -MP -c $< -o $@
# `make V=1` shows the commands in full.
SAY = $(if $(V),,@$(if $(findstring s,$(firstword -$(MAKEFLAGS))),,echo '  $@';))

.PHONY: all clean docs module paper test tools
.DELETE_ON_ERROR:

all: $(BUILD)/liestep module
module: $(BUILD)/liestep.so

$(BUILD)/liestep: $(OBJECTS) $(HOST_OBJECTS)
	$(SAY)$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LUA_LIBS) $(LIBS) -lreadline -o $@

# Lua unloads a module as it closes, while OpenBLAS may still have threads in it.
$(BUILD)/liestep.so: $(OBJECTS)
	$(SAY)$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-z,nodelete $^ $(LIBS) -o $@

$(BUILD)/%.o: src/%.c | tools
	@mkdir -p $(@D)
	$(SAY)$(COMPILE)

define variant_rule
$(BUILD)/%.$(1)_$(2).o: src/%.simd.c | tools
	@mkdir -p $$(@D)
	$$(SAY)$$(COMPILE) $$(KERNEL_CFLAGS) $(FLAGS_$(1)) -DLS_VARIANT=$(1)_$(2) -DLS_WIDE=$(3)
endef
$(foreach isa,$(ISAS),$(eval $(call variant_rule,$(isa),narrow,0)) \
  $(eval $(call variant_rule,$(isa),wide,1)))

# The folders are prerequisites so that a removed module leaves the library.
$(BUILD)/library.c: src/embed.lua $(LIBRARY) $(sort $(dir $(LIBRARY))) | tools
	@mkdir -p $(@D)
	$(SAY)$(LUA) src/embed.lua $(LIBRARY) > $@

$(BUILD)/library.o: $(BUILD)/library.c
	$(SAY)$(COMPILE)

tools:
	@printf '#include <%s.h>\n' lua gsl/gsl_version | $(CC) $(LUA_CFLAGS) $(CPPFLAGS) -E - >/dev/null \
	  || { echo "The compiler, Lua 5.4 or GSL is missing. On Debian, run: make setup" >&2; exit 1; }

paper: $(BUILD)/liestep
	@mkdir -p out
	@for script in $(sort $(wildcard scripts/paper_*.lua)); do $< $$script out || exit; done

test: all
	@LIESTEP='$(abspath $(BUILD))/liestep' JOBS=$(JOBS) $(BUILD)/liestep tests/run.lua $(SPECS)

docs: $(BUILD)/liestep
	@for page in reference methods-table; do \
	  $< src/make/manual.lua $$page > $(BUILD)/page.md && mv $(BUILD)/page.md docs/$$page.md || exit; done

clean:
	rm -rf $(BUILD)

-include $(filter-out src/make/%,$(wildcard src/*/*.mk tests/*/*.mk))
PLUGINS = $(MPI_PLUGIN) $(GENERATOR)
include src/make/check.mk src/make/install.mk
include src/make/figures.mk src/make/aarch64.mk
-include $(OBJECTS:.o=.d) $(HOST_OBJECTS:.o=.d)

endif
