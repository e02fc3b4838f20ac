-- Start-up: load the library and leave.
print(require("liestep").version)
