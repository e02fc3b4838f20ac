rockspec_format = "3.0"
package = "liestep"
version = "0.1.0-1"
source = { url = "file://liestep-0.1.0.tar.gz" }
description = {
  summary = "Geometric integrators for time-dependent linear and Hamiltonian problems",
  detailed = "The module for stock Lua 5.4. It needs GSL and OpenBLAS, and gnuplot for figures.",
  license = "GPL-3.0-or-later as a binary, which links GSL",
}
supported_platforms = { "linux" }
dependencies = { "lua >= 5.4, < 5.5" }
build = {
  type = "make",
  build_target = "module",
  install_target = "install-module",
  copy_directories = { "docs", "scripts" },
  variables = { LUA = "$(LUA)", LUA_CFLAGS = "-I$(LUA_INCDIR)", LUA_CDIR = "$(LIBDIR)" },
}
