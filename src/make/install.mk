PREFIX ?= /usr/local
LUA_CDIR ?= $(PREFIX)/lib/lua/5.4
SHARE = $(PREFIX)/share/liestep
SCRIPTS = $(wildcard scripts/*.*)
DIST = liestep-$(VERSION)

# Calls $(1) with a folder, a mode and the files that belong there. The module needs no Lua files.
define each_module_part
$(call $(1),$(LUA_CDIR),755,$(BUILD)/liestep.so $(PLUGINS))
endef
define each_part
$(call each_module_part,$(1))
$(call $(1),$(PREFIX)/bin,755,$(BUILD)/liestep)
$(call $(1),$(PREFIX)/lib/liestep,755,$(PLUGINS))
$(call $(1),$(SHARE)/scripts,644,$(SCRIPTS))
$(call $(1),$(SHARE)/meta,644,$(META))
$(call $(1),$(SHARE)/docs/figures,644,$(wildcard docs/figures/*))
$(call $(1),$(SHARE)/docs,644,$(wildcard docs/*.md))
$(call $(1),$(SHARE),644,$(wildcard README.md))
$(call $(1),$(PREFIX)/share/man/man1,644,docs/liestep.1)
endef

# `install -d` would reset the mode of a folder that exists.
put = $(if $(strip $(3)),umask 022 && mkdir -p '$(DESTDIR)$(1)' && \
  install -m $(2) $(3) '$(DESTDIR)$(1)')
# By name, so that what a user has added stays; a folder goes only if it is our own, and empty.
take = rm -f $(foreach file,$(notdir $(3)),'$(DESTDIR)$(1)/$(file)'); \
  $(if $(findstring /liestep,$(subst $(PREFIX),,$(1))),rmdir '$(DESTDIR)$(1)' 2>/dev/null || :)

.PHONY: dist install install-module uninstall

install: all
	@$(call each_part,put)
	@echo 'Installed liestep $(VERSION) under $(DESTDIR)$(PREFIX)'

install-module: module $(PLUGINS)
	@$(call each_module_part,put)

# A plug-in goes even if its library has been removed since it was built.
uninstall: PLUGINS = liestep-mpi.so liestep-llvm
uninstall:
	@$(call each_part,take)

dist:
	tar --create --gzip --file $(DIST).tar.gz --transform 's,^,$(DIST)/,' --sort=name \
	  --owner=0 --group=0 --numeric-owner --exclude='*~' --exclude=__pycache__ \
	  Makefile docs lua scripts src tests $(wildcard README.md LICENSE* *.rockspec) \
	  .ci .clang-format .clang-tidy .gitignore .luacheckrc $(wildcard .gitattributes .luarc.json)
