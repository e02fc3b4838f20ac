/* The command line, which is that of lua5.4. */
#include "bind/base/object.h"
#include "bind/module.h"
#include "data/encoding.h"
#include "host/host.h"
#include <lualib.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char usage[] = "usage: liestep [options] [script [args]]\n"
                            "  -e code        run the code, with ls loaded\n"
                            "  -i             open the REPL after the script\n"
                            "  -l mod         require mod into the global mod\n"
                            "  -l name=mod    require mod into the global name\n"
                            "  -E             ignore LUA_INIT, LUA_PATH and LUA_CPATH\n"
                            "  -W             turn warnings on\n"
                            "  -v, --version  show the version\n"
                            "  -h, --help     show this text\n"
                            "  --             end the options\n"
                            "  -              read the script from the standard input\n"
                            "With no arguments liestep opens the REPL; try help() there.\n";

typedef struct {
  int count;
  char **words;
  int options_end; /* the index past the last option */
  int script;      /* its index, or 0 */
  bool has_code, interactive, version, help, ignore_environment;
} command_line;

static bool is(const char *word, const char *option) { return strcmp(word, option) == 0; }

static bool takes_value(const char *word) { return word[1] == 'e' || word[1] == 'l'; }

/* The value of the option at *index, attached or in the next word, which is then consumed. */
static const char *value_of(const command_line *command, int *index) {
  const char *attached = command->words[*index] + 2;
  return *attached ? attached : command->words[++*index];
}

static bool refuse(const char *word, const char *fault) {
  (void)fprintf(stderr, "liestep: the option '%s' %s\n%s", word, fault, usage);
  return false;
}

static bool parse(command_line *command) {
  int i = 1;
  for (; i < command->count; i++) {
    const char *word = command->words[i];
    if (word[0] != '-' || is(word, "-") || is(word, "--"))
      break;
    if (takes_value(word)) {
      command->has_code |= word[1] == 'e';
      if (!value_of(command, &i))
        return refuse(word, "needs an argument");
    } else if (is(word, "-i")) {
      command->interactive = true;
    } else if (is(word, "-v") || is(word, "--version")) {
      command->version = true;
    } else if (is(word, "-h") || is(word, "--help")) {
      command->help = true;
    } else if (is(word, "-E")) {
      command->ignore_environment = true;
    } else if (!is(word, "-W")) {
      return refuse(word, "is unknown");
    }
  }
  command->options_end = i;
  if (i < command->count && is(command->words[i], "--"))
    i++;
  command->script = i < command->count ? i : 0;
  return true;
}

static void set_arg(lua_State *L, const command_line *command) {
  lua_newtable(L);
  for (int i = 0; i < command->count; i++) {
    lua_pushstring(L, command->words[i]);
    lua_rawseti(L, -2, i - command->script);
  }
  lua_setglobal(L, "arg");
}

/* Pushes a script as a function. Without a path it is the standard input. */
static bool load_script(lua_State *L, const char *path) {
  ls_push_host_function(L, "source", "script");
  lua_pushstring(L, path);
  return ls_call_reporting(L, 1, 1);
}

static bool run_code(lua_State *L, const char *code, const char *name) {
  if (luaL_loadbuffer(L, code, strlen(code), name) != LUA_OK)
    lua_error(L);
  ls_push_host_function(L, "source", "remember");
  lua_pushstring(L, name + 1);
  lua_pushstring(L, code);
  lua_call(L, 2, 0);
  return ls_call_reporting(L, 0, 0);
}

static bool run_init(lua_State *L) {
  const char *init = getenv("LUA_INIT_5_4");
  init = init ? init : getenv("LUA_INIT");
  if (init && init[0] == '@')
    return load_script(L, init + 1) && ls_call_reporting(L, 0, 0);
  return !init || run_code(L, init, "=LUA_INIT");
}

static bool require_global(lua_State *L, const char *request) {
  size_t length = strcspn(request, "=");
  const char *name = lua_pushlstring(L, request, length);
  lua_getglobal(L, "require");
  lua_pushstring(L, request[length] ? request + length + 1 : request);
  if (!ls_call_reporting(L, 1, 1))
    return false;
  lua_setglobal(L, name);
  lua_pop(L, 1);
  return true;
}

static bool run_options(lua_State *L, const command_line *command) {
  bool ok = true;
  for (int i = 1; ok && i < command->options_end; i++) {
    char letter = command->words[i][1];
    if (letter == 'e')
      ok = run_code(L, value_of(command, &i), "=(command line)");
    else if (letter == 'l')
      ok = require_global(L, value_of(command, &i));
    else if (letter == 'W')
      lua_warning(L, "@on", 0);
  }
  return ok;
}

static bool run_script(lua_State *L, const command_line *command) {
  const char *path = command->words[command->script];
  if (!load_script(L, is(path, "-") && command->script == command->options_end ? NULL : path))
    return false;
  int count = command->count - command->script - 1;
  luaL_checkstack(L, count + LUA_MINSTACK, "too many arguments");
  for (int i = 1; i <= count; i++)
    lua_pushstring(L, command->words[command->script + i]);
  return ls_call_reporting(L, count, 0);
}

/* Gives nil for UTF-16 that is cut short or has a stray surrogate. */
static int to_utf8(lua_State *L) {
  size_t length;
  const char *bytes = luaL_checklstring(L, 1, &length);
  ls_span text = {bytes, bytes + length};
  const char *encoding = ls_marked_encoding(text);
  if (!encoding)
    return 1;
  lua_newuserdatauv(L, 0, 1);
  ls_owned_arena arena = ls_arena_of(L, -1);
  if (ls_convert_to_utf8(&text, encoding, &arena.base) != LS_CONVERTED)
    return 0;
  lua_pushlstring(L, text.begin, ls_span_length(text));
  return 1;
}

static void open_libraries(lua_State *L, const command_line *command, bool global) {
  lua_gc(L, LUA_GCSTOP);
  lua_pushboolean(L, command->ignore_environment);
  lua_setfield(L, LUA_REGISTRYINDEX, "LUA_NOENV");
  luaL_openlibs(L);
  lua_getglobal(L, "math");
  ls_install_math(L);
  lua_pop(L, 1);
  luaL_requiref(L, "liestep", luaopen_liestep, 0);
  if (global) {
    lua_getfield(L, -1, "help");
    lua_setglobal(L, "help");
    lua_setglobal(L, "ls");
  }
  ls_push_host_function(L, "source", "install");
  lua_pushcfunction(L, to_utf8);
  lua_call(L, 1, 0);
  set_arg(L, command);
  lua_gc(L, LUA_GCRESTART);
  lua_gc(L, LUA_GCGEN, 0, 0);
}

static bool run(lua_State *L, const command_line *command) {
  bool idle = !command->script && !command->has_code && !command->version && !command->interactive;
  open_libraries(L, command, idle || command->has_code || command->interactive);
  ls_watch_signals(L);
  if (command->version)
    puts("liestep " LS_VERSION " (" LUA_RELEASE ")");
  if (!(command->ignore_environment || run_init(L)) || !run_options(L, command) ||
      (command->script && !run_script(L, command)))
    return false;
  if (idle && !isatty(STDIN_FILENO))
    return load_script(L, NULL) && ls_call_reporting(L, 0, 0);
  if (idle || command->interactive)
    ls_run_repl(L);
  return true;
}

static int protected_run(lua_State *L) {
  lua_pushboolean(L, run(L, lua_touserdata(L, 1)));
  return 1;
}

static bool run_in_new_state(command_line *command) {
  lua_State *L = luaL_newstate();
  if (!L) {
    ls_complain("not enough memory");
    return false;
  }
  ls_recycle_blocks(L);
  ls_reserve_blas_buffer();
  lua_pushcfunction(L, protected_run);
  lua_pushlightuserdata(L, command);
  bool raised = lua_pcall(L, 1, 1, 0) != LUA_OK, ok = !raised && lua_toboolean(L, -1);
  ls_unwatch_signals();
  if (raised)
    ls_complain(lua_tostring(L, -1));
  lua_close(L);
  return ok;
}

/* `print` ignores a failed write, so output that a full disk swallowed would go unnoticed. */
static bool finish_output(void) {
  if (fflush(stdout) == 0 && !ferror(stdout))
    return true;
  if (!ls_output_is_closed())
    ls_complain("could not write to the standard output");
  return false;
}

int main(int argc, char **argv) {
  command_line command = {.count = argc, .words = argv};
  if (!parse(&command))
    return EXIT_FAILURE;
  bool ok = command.help ? fputs(usage, stdout) >= 0 : run_in_new_state(&command);
  return finish_output() && ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
