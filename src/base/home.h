/* Finding the optional parts that are installed with the executable or the module. */
#ifndef LS_HOME_H
#define LS_HOME_H

#include <limits.h>
#include <stdbool.h>

bool ls_find_plugin(const char *name, char path[PATH_MAX]);

#endif
