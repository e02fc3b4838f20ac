-- Any bytes as a .npy file.
return require("tests.fuzz.readers").target("npy")
