#ifndef LS_BIND_STEPPER_H
#define LS_BIND_STEPPER_H

#include "bind/record/program.h"

/* The stepper at `index`, which must be for a state of this shape. */
ls_stepper *ls_check_stepper(lua_State *L, int index, int rows, int cols);

#endif
