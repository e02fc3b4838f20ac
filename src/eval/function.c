/* A program with registers of its own. */
#include "eval/program.h"
#include <math.h>
#include <stdlib.h>

ls_departure ls_latest_departure;
bool ls_isolates_calls;

ls_function *ls_instantiate(const ls_program *program, bool wide, ls_arena *arena) {
  wide &= !program->is_narrow;
  size_t lanes = ls_lanes(wide), skipped = wide ? 0 : LS_ALIGNMENT / sizeof(double) - LS_INPUT_Y;
  double *registers =
      arena->reserve(arena, (skipped + program->register_count * lanes) * sizeof(double));
  registers += skipped;
  memset(registers, 0, program->input_count * lanes * sizeof(double));
  for (int k = 0; k < program->preset_count; k++) {
    ls_preset preset = program->presets[k];
    for (size_t i = 0; i < (size_t)preset.count; i++)
      for (size_t l = 0; l < lanes; l++)
        registers[(preset.to + i) * lanes + l] = program->constants[preset.from + i];
  }
  ls_function function = {ls_evaluate(wide), registers,
                          program->outputs,  program,
                          .wide = wide,      .packed_outputs = program->packed_outputs};
  return ls_duplicate(arena, &function, 1, sizeof function);
}

void ls_load_parameters(ls_function *function, int first, int stride) {
  const ls_program *program = function->program;
  size_t lanes = ls_lanes(function->wide), cols = function->parameters.cols;
  function->column = (size_t)first < cols ? first : (int)cols - 1;
  if (!program)
    return;
  double *to = function->registers + (program->input_count - program->parameter_count) * lanes;
  for (size_t l = 0, j = first; l < lanes; l++, j += stride)
    for (size_t k = 0; k < (size_t)program->parameter_count; k++)
      to[k * lanes + l] = function->parameters.values[k * cols + (j < cols ? j : cols - 1)];
}

/* Without memory nobody learns of the point, and its step goes to the real function. */
static void note_departure(const ls_function *function, int lane) {
  size_t count = function->program->input_count, lanes = ls_lanes(function->wide);
  free(ls_latest_departure.inputs);
  double *inputs = malloc(count * sizeof(double));
  for (size_t i = 0; inputs && i < count; i++)
    inputs[i] = function->registers[i * lanes + lane];
  ls_latest_departure = (ls_departure){inputs ? function->program->source : NULL, inputs};
}

ls_status ls_check_domain(const ls_function *function, int from, int to) {
  const ls_program *program = function->program;
  size_t lanes = ls_lanes(function->wide);
  for (int l = from; program && program->domain != LS_NONE && l < to; l++) {
    bool is_off = function->registers[program->domain * lanes + l] == 0;
    /* A point that is not finite is a failure already, and has no path to be recorded. */
    for (int i = 0; is_off && i < program->input_count - program->parameter_count; i++)
      is_off = isfinite(function->registers[i * lanes + l]);
    if (is_off) {
      note_departure(function, l);
      return LS_OFF_RECORD;
    }
  }
  return LS_OK;
}
