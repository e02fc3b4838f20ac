# make test-aarch64: cross-builds, and runs the numerical specs under qemu-user.
.PHONY: test-aarch64

AARCH64 = $(abspath $(BUILD))/aarch64
SYSROOT = $(AARCH64)/root
EMULATED = $(AARCH64)/emulated
NUMERICAL_SPECS = $(patsubst %,tests/%_spec.lua,arithmetic complex constraints derivatives \
  error_control evaluators events implicit kepler large lie lie_group mathieu matrix matrix_files \
  methods quantum sparse whole_vectors)

$(SYSROOT)/unpacked: src/make/sysroot.sh
	@command -v aarch64-linux-gnu-gcc >/dev/null && command -v qemu-aarch64 >/dev/null || { echo \
	  "The cross compiler or QEMU is missing. On Debian, run: make setup test-aarch64" >&2; exit 1; }
	@rm -rf '$(SYSROOT)'
	$(SAY)sh $< '$(SYSROOT)' && touch '$@'

# Specs start these programs, which the kernel cannot run without an entry in binfmt_misc.
emulate = printf '\#!/bin/sh\nexec qemu-aarch64 -L "%s" -0 "$$0" "%s" "$$@"\n' '$(SYSROOT)' '$(1)' \
  >'$(EMULATED)/$(notdir $(1))' && chmod +x '$(EMULATED)/$(notdir $(1))'

test-aarch64: $(SYSROOT)/unpacked
	@$(MAKE) BUILD='$(AARCH64)' CC='aarch64-linux-gnu-gcc --sysroot=$(SYSROOT)' MPI=no LLVM_CONFIG=no \
	  LUA_CFLAGS='-I$(SYSROOT)/usr/include/lua5.4' LUA_LIBS=-llua5.4 all
	@mkdir -p '$(EMULATED)' && ln -sf ../liestep.so '$(EMULATED)'
	@$(call emulate,$(AARCH64)/liestep) && $(call emulate,$(SYSROOT)/usr/bin/lua5.4)
	@PATH='$(EMULATED)':$$PATH LIESTEP='$(EMULATED)/liestep' JOBS=$(JOBS) \
	  '$(EMULATED)/liestep' tests/run.lua $(or $(SPECS),$(NUMERICAL_SPECS))
