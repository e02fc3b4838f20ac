std = "lua54"
max_line_length = 100
include_files = { "**/*.lua", "*.rockspec", ".luacheckrc" }
exclude_files = { "build", "out" }
files["tests"] = { std = "+busted", max_line_length = 120 }
-- Declarations have no bodies.
files["lua/meta"] = { unused = false }
