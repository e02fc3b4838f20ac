/* Line editing, history and completion, by readline. Input that is no terminal is read as it is. */
#include "bind/base/error.h"
#include "host/host.h"
#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <readline/history.h>
#include <readline/readline.h>

enum { HISTORY_LINES = 5000, POLL_MILLISECONDS = 250 };

static lua_State *state;
static bool editing, line_ended;
static char history_path[PATH_MAX];
/* Kept until the next line is read, so that a Lua error cannot leak it. */
static char *line;
/* The lines of the entry before the one being edited, or NULL. */
static const char *earlier_lines;

static int call_completion(lua_State *L) {
  ls_push_host_function(L, "completion", lua_touserdata(L, 1));
  lua_pushfstring(L, "%s\n", earlier_lines ? earlier_lines : "");
  lua_pushlstring(L, rl_line_buffer, rl_point);
  lua_concat(L, 2);
  lua_call(L, 1, 1);
  return 1;
}

/* Pushes what a function of completion.lua makes of the entry up to the cursor, or its error. */
static bool ask_completion(char *function) {
  lua_pushcfunction(state, call_completion);
  lua_pushlightuserdata(state, function);
  return lua_pcall(state, 1, 1, 0) == LUA_OK;
}

static char *next_candidate(const char *word, int continued) {
  static int index;
  (void)word;
  index = continued ? index + 1 : 1;
  char *name =
      lua_rawgeti(state, -1, index) == LUA_TSTRING ? strdup(lua_tostring(state, -1)) : NULL;
  lua_pop(state, 1);
  return name;
}

static char **complete(const char *word, int start, int end) {
  (void)start, (void)end;
  rl_attempted_completion_over = 1;
  rl_completion_append_character = '\0';
  bool found = ask_completion("candidates") && lua_istable(state, -1);
  char **matches = found ? rl_completion_matches(word, next_candidate) : NULL;
  lua_pop(state, 1);
  return matches;
}

static int indent_or_complete(int count, int key) {
  bool indents = !ask_completion("indents") || lua_toboolean(state, -1);
  lua_pop(state, 1);
  return indents ? rl_insert(count, key) : rl_complete(count, key);
}

static void open_history(void) {
  const char *chosen = getenv("LIESTEP_HISTORY"), *home = getenv("HOME");
  if (chosen || home)
    (void)snprintf(history_path, sizeof history_path, "%s%s", chosen ? chosen : home,
                   chosen ? "" : "/.liestep_history");
  /* The time stamps are what keeps the lines of one entry together in the file. */
  history_comment_char = '#';
  history_write_timestamps = 1;
  using_history();
  if (*history_path) {
    history_truncate_file(history_path, HISTORY_LINES);
    read_history(history_path);
  }
}

void ls_open_editor(lua_State *L) {
  state = L;
  editing = isatty(STDIN_FILENO);
  if (!editing)
    return;
  rl_readline_name = "liestep";
  rl_outstream = isatty(STDOUT_FILENO) ? stdout : stderr;
  rl_change_environment = 0;
  rl_persistent_signal_handlers = 1;
  rl_attempted_completion_function = complete;
  rl_completer_word_break_characters = " \t\n!\"#$%&'()*+,-./:;<=>?@[\\]^`{|}~";
  rl_variable_bind("show-all-if-ambiguous", "on");
  rl_bind_key('\t', indent_or_complete);
  open_history();
}

/* Each entry is appended at once, so that sessions side by side, or killed, lose none. */
void ls_remember(const char *entry) {
  const HIST_ENTRY *last = history_get(history_base + history_length - 1);
  if (!editing || !entry[strspn(entry, " \t\n")] || (last && strcmp(last->line, entry) == 0))
    return;
  add_history(entry);
  if (*history_path && append_history(1, history_path) == ENOENT)
    write_history(history_path);
}

static void take_line(char *text) {
  line = text;
  line_ended = true;
  rl_callback_handler_remove();
}

/* The callback interface lets Ctrl-C end the wait without a jump out of the signal handler. */
static void edit_line(const char *prompt) {
  line_ended = false;
  rl_callback_handler_install(prompt, take_line);
  while (!line_ended && !ls_interrupted) {
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    if (poll(&input, 1, POLL_MILLISECONDS) > 0)
      rl_callback_read_char();
    rl_check_signals();
  }
  if (!line_ended) {
    rl_free_line_state();
    rl_callback_sigcleanup();
    rl_callback_handler_remove();
  }
}

static void read_plain_line(const char *prompt) {
  (void)fputs(prompt, stdout);
  (void)fflush(stdout);
  size_t capacity = 0;
  if (getline(&line, &capacity, stdin) < 0) {
    free(line);
    line = NULL;
    clearerr(stdin);
  } else {
    line[strcspn(line, "\n")] = '\0';
  }
}

ls_reading ls_read_line(lua_State *L, const char *earlier) {
  const char *prompt = earlier ? ">> " : "> ";
  earlier_lines = earlier;
  free(line);
  line = NULL;
  (void)fflush(stdout);
  if (editing)
    edit_line(prompt);
  else
    read_plain_line(prompt);
  if (line) {
    lua_pushstring(L, line);
    return LS_LINE;
  }
  (void)fputc('\n', editing ? rl_outstream : stdout);
  ls_reading reading = ls_interrupted ? LS_CANCELLED : LS_END_OF_INPUT;
  ls_interrupted = 0;
  return reading;
}
