#include "base/home.h"
#include <dlfcn.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The folder of the executable or the module that holds this code. */
static bool find_home(char folder[PATH_MAX]) {
  static const char landmark = 0;
  Dl_info info;
  struct link_map *map;
  if (!dladdr1(&landmark, &info, (void **)&map, RTLD_DL_LINKMAP) ||
      !realpath(map->l_name[0] ? map->l_name : "/proc/self/exe", folder))
    return false;
  *strrchr(folder, '/') = '\0';
  return true;
}

bool ls_find_plugin(const char *name, char path[PATH_MAX]) {
  static const char *const places[] = {"", "/../lib/liestep"};
  char folder[PATH_MAX];
  for (size_t i = 0; i < sizeof places / sizeof *places && find_home(folder); i++)
    if (snprintf(path, PATH_MAX, "%s%s/%s", folder, places[i], name) < PATH_MAX &&
        access(path, F_OK) == 0)
      return true;
  return false;
}
