-- Any bytes as a .mtx file.
return require("tests.fuzz.readers").target("mtx")
